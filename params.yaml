# Written from conf/ by `myoflow configure` or `dvc exp run`.
seed: 0
code: src/myoflow
select:
  latency_ms: 50
  report_windows:
    quick: 16000
    paper: 80000
compute:
  accelerator: auto
dataset:
  name: handsigns
  format: handsigns
  path: conf/dataset/handsigns.yaml
  users: null
  gestures: null
  rest: rest
  include_rest: true
  test_repetitions:
  - 2
  - 5
protocol:
  name: within-user
budget:
  name: quick
  trials: 3
  tuning_folds: 1
  tuning_effort: 0.25
  scored_windows: 2500
methods:
  lda:
    window_ms: 200
    shrinkage: 0.001
    refit: true
    quick:
      max_windows: 50000
      search:
        window_ms:
        - 150
        - 200
        - 250
    paper:
      max_windows: 500000
      search:
        window_ms:
        - 100
        - 150
        - 200
        - 250
        shrinkage:
        - 0.001
        - 0.01
        - 0.1
