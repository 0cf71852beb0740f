# Eddy and others, LibEMG/CIILData: a Myo, turned by 45° after the training session.
name: electrode-shift
format: electrode-shift
path: ${oc.env:MYOFLOW_DATA,data}/electrode-shift.zip
users: null
gestures: null
rest: rest
include_rest: true
rings: [8]
test_repetitions: null
test_session: null
train_session: training
