# More people of aljazfrancic/myo-readings-dataset (MIT), some with the band on the left arm.
name: myo-readings-more
format: myo-readings
path: ${oc.env:MYOFLOW_DATA,data}/myo-readings-more.zip
users: null
gestures: null
rest: rest
include_rest: true
rings: [8]
test_repetitions: null
test_session: null
