# Eddy and others, LibEMG/MyoDisCo: a Myo, with one quick movement in each file, on two days.
name: myo-disco
format: myo-disco
path: ${oc.env:MYOFLOW_DATA,data}/myo-disco.zip
users: null
gestures: null
rest: rest
include_rest: true
rings: [8]
test_repetitions: null
test_session: null
movements: true
