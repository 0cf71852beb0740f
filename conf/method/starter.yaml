# @package methods.starter
# Our method for strangers: it weighs every placement of a ring, in any unit.
window_ms: 250
any_placement: false # true has no placement be likelier than another, as in the shipped starter
learning_rate: 0.004
weight_decay: 0.2
dropout: 0.1
mixup: 0.0
gain: 0.2 # the spread of each electrode's log gain in training
turn: 0.35 # the spread of the band's turn, in electrodes
batch_size: 128
refit: true
quick:
  width: 192
  epochs: 6
  steps: 300 # batches an epoch, drawn from simulated streams
  max_windows: 60000
  search:
    gain: [0.1, 0.2, 0.3]
    mixup: [0.0, 0.25]
    dropout: [0.1, 0.3]
paper:
  width: 256
  epochs: 10
  patience: 10
  steps: 600
  train_stride_ms: 100
  max_windows: 250000
  search:
    gain: [0.1, 0.2, 0.3]
    mixup: [0.0, 0.25]
    dropout: [0.1, 0.3]
