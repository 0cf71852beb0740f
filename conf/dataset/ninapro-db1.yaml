# Ninapro DB1 (Atzori and others, 2014): 10 channels of RMS envelope at 100 Hz.
name: ninapro-db1
format: ninapro
path: ${oc.env:MYOFLOW_DATA,data}/ninapro-db1
url: https://ninapro.hevs.ch/files/DB1/Preprocessed/s{n}.zip
subjects: 27
users: null
gestures: null
rest: rest
include_rest: false
rings: [8]
test_repetitions: [2, 5, 7]
targets: null # [glove] to predict the glove's sensors in place of gestures
