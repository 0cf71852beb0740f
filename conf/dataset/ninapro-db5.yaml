# Ninapro DB5 (Pizzolato and others, 2017; CC BY-ND): two Myos, 16 channels at 200 Hz.
name: ninapro-db5
format: ninapro
path: ${oc.env:MYOFLOW_DATA,data}/ninapro-db5
url: https://ninapro.hevs.ch/files/DB5_Preproc/s{n}.zip
subjects: 10
users: null
gestures: null
rest: rest
include_rest: false
rings: [8, 8]
test_repetitions: [2, 5]
targets: null # [glove] to predict the glove's sensors in place of gestures
