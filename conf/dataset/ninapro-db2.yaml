# Ninapro DB2 (Atzori and others, 2014): 12 channels at 2 kHz, with acceleration.
name: ninapro-db2
format: ninapro
path: ${oc.env:MYOFLOW_DATA,data}/ninapro-db2
url: https://ninapro.hevs.ch/files/DB2_Preproc/DB2_s{n}.zip
subjects: 40
users: null
gestures: null
rest: rest
include_rest: false
rings: [8]
test_repetitions: [2, 5]
targets: null # [glove] to predict the glove's sensors in place of gestures
