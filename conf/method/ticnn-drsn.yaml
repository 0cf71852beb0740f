# @package methods.ticnn-drsn
# The raw signal into wide convolutions, then a residual network that learns soft thresholds.
network: ticnn-drsn # or ticnn, drsn, cnn, svm
window_ms: 200
kernels: 16 # in the first layer; the next three have 2, 4 and 4 times as many
kernel_ms: 50 # the first layer's width
kernel_dropout: 0.5 # the largest share of that kernel that a batch loses
snr_db: null # white noise on the training windows, so many dB below each
min_steps: 25 # batches an epoch; a smaller training set is repeated
quick:
  widths: [32, 32, 64, 64]
  dropout: 0.1
  learning_rate: 0.003
  epochs: 10
  batch_size: 64
  max_windows: 5000
  search:
    window_ms: [200, 250]
    kernels: [12, 16]
paper:
  widths: [128, 256, 512, 1024]
  dropout: 0.5
  learning_rate: 0.0002
  epochs: 45
  patience: 45
  batch_size: 16
  max_windows: null
  search:
    window_ms: [100, 150, 200, 250]
    kernels: [8, 16, 32]
    kernel_ms: [12.5, 25, 50, 100] # 12.5 of 200 is the paper's 64 points of 1024
