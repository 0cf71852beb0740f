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

compute:
  accelerator: auto
