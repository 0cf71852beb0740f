# The twelve finger gestures of Zheng and others (2021), from Ninapro DB1: exercise 1.
name: synergy-db1-12
format: ninapro
path: ${oc.env:MYOFLOW_DATA,data}/ninapro-db1
url: https://ninapro.hevs.ch/files/DB1/Preprocessed/s{n}.zip
subjects: 27
users: null
gestures: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
rest: rest
include_rest: false
rings: [8]
test_repetitions: [2, 5, 7]
