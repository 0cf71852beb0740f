# aljazfrancic/myo-readings-dataset (MIT): a Myo at 200 Hz, over several sessions.
name: myo-readings
format: myo-readings
path: ${oc.env:MYOFLOW_DATA,data}/myo-readings.zip
users: null
gestures: null
rest: rest
include_rest: true
rings: [8]
test_repetitions: null
test_session: null
