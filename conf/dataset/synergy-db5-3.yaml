# The three grasps of Zheng and others (2021), from Ninapro DB5.
# Their text does not list them, so these are our reading:
# large diameter, tripod and lateral grasps.
name: synergy-db5-3
format: ninapro
path: ${oc.env:MYOFLOW_DATA,data}/ninapro-db5
url: https://ninapro.hevs.ch/files/DB5_Preproc/s{n}.zip
subjects: 10
users: null
gestures: [30, 42, 46]
rest: rest
include_rest: false
rings: [8, 8]
test_repetitions: [2, 5]
