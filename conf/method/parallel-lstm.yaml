# @package methods.parallel-lstm
# Kong and Zhu: EMG and acceleration through LSTMs side by side.
network: fused # emg or acc for one branch; mlp, cnn or vgg for another network on EMG
window_ms: 200
log_norm: null # also give it each window's loudness; null does so where rest is a class
min_steps: 25 # batches an epoch; a smaller training set is repeated
refit: true
quick:
  loudest_share: 0.9 # of each repetition's windows, to train on
  step_ms: 25 # the signal is averaged into steps of this length
  width: 64
  feed_forward_width: 128
  dropout: 0.4
  learning_rate: 0.01
  epochs: 12
  batch_size: 128
  max_windows: 6000
  search:
    window_ms: [150, 200, 250]
    step_ms: [25, 50]
    dropout: [0.2, 0.4]
paper:
  loudest_share: 1
  loudest_windows: 300 # of each person and gesture, in place of a share
  step_ms: 5
  train_stride_ms: 5
  width: 128
  feed_forward_width: 512
  dropout: 0
  learning_rate: 0.001
  epochs: 200
  patience: 200
  batch_size: 300
  max_windows: null
  search:
    window_ms: [50, 100, 150, 200, 300, 400, 500, 600, 700]
