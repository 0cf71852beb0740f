width: 48
epochs: 2
steps: 120
batch_size: 64
