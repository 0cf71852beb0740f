width: 32
learning_rate: 0.01
epochs: 2
min_steps: 30
batch_size: 32
refit: false
