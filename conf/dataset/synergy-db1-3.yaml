# The three grasps of Zheng and others (2021), from Ninapro DB1.
# Their text does not list them, so these are our reading:
# large diameter, tripod and lateral grasps.
name: synergy-db1-3
format: ninapro
path: ${oc.env:MYOFLOW_DATA,data}/ninapro-db1
url: https://ninapro.hevs.ch/files/DB1/Preprocessed/s{n}.zip
subjects: 27
users: null
gestures: [30, 42, 46]
rest: rest
include_rest: false
rings: [8]
test_repetitions: [2, 5, 7]
