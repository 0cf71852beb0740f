kernels: 8
dense: 32
learning_rate: 0.01
epochs: 2
min_steps: 35
batch_size: 16
refit: false
