# The four hand and wrist gestures of Zheng and others (2021), from Ninapro DB5.
# Their text does not list them, so these are our reading:
# open hand, fist, wrist flexion and extension.
name: synergy-db5-4
format: ninapro
path: ${oc.env:MYOFLOW_DATA,data}/ninapro-db5
url: https://ninapro.hevs.ch/files/DB5_Preproc/s{n}.zip
subjects: 10
users: null
gestures: [17, 18, 25, 26]
rest: rest
include_rest: false
rings: [8, 8]
test_repetitions: [2, 5]
