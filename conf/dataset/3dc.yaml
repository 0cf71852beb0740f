# The 3DC data set (Côté-Allard and others, 2019): 10 channels at 1 kHz.
name: 3dc
format: 3dc
path: ${oc.env:MYOFLOW_DATA,data}/3dc.zip
users: null
gestures: null
rest: "0"
include_rest: true
rings: [10]
test_repetitions: null
test_session: test
