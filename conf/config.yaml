defaults:
  - _self_
  - dataset: handsigns
  - protocol: within-user
  - budget: quick
  - method:
      - lda

seed: 0
code: src/myoflow # a change here makes DVC check which stages' code has changed

select:
  latency_ms: 50 # the champion must decide within one stride
  report_windows: # each method's decisions for the continuous and robustness tests, by budget
    quick: 16000
    paper: 80000

compute:
  accelerator: auto
