# @package methods.efm-eca
# Zhao, Zhou and Fu (2023): a matrix of feature products into a CNN with channel attention.
input: matrix # or features, or raw
eca: true
depth: B # A, B or C: 2, 3 or 4 layers in the deep module
window_ms: 200
cutoff_hz: 1
warm_up_ms: 500 # three time constants of the filter
gain: 0.3 # the training data's RMS, as the sigmoid sees it; at 1 loud channels saturate it
learning_rate: 0.003
weight_decay: 0.005
min_steps: 25 # batches an epoch; a smaller training set is repeated
refit: true # the paper trains on every repetition that it does not test
quick:
  kernels: 32
  dense: 128
  epochs: 8
  batch_size: 64
  max_windows: 5000
  search:
    window_ms: [150, 200, 250]
    kernels: [16, 32]
    gain: [0.2, 0.3]
paper:
  kernels: 64
  dense: 512
  epochs: 30
  patience: 30
  batch_size: 1024
  max_windows: null
  search:
    window_ms: [100, 150, 200, 250]
    kernels: [32, 64, 128, 256]
    depth: [A, B, C]
