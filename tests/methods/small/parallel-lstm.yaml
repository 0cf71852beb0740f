width: 16
feed_forward_width: 32
step_ms: 50
epochs: 2
min_steps: 25
batch_size: 32
refit: false
