# Simulated EMG, for tests and benchmarks of scale. Its scores say nothing about real arms.
name: simulated
format: simulated
path: conf/dataset/simulated.yaml  # for DVC to watch; there are no files
simulated: true
users: null
gestures: null
rest: rest
include_rest: true
simulation:
  users: 2
  sessions: 1
  gestures: 4
  repetitions: 6
  channels: 8
  rate: 200.0
  seconds: 1.0
  acc: false
  seed: 0
