# Eddy and others, eeddy/DiscreteMCI: a Myo in daily life. All of it is labelled `ignore`.
name: daily-life
format: daily-life
path: ${oc.env:MYOFLOW_DATA,data}/daily-life.zip
users: null
gestures: null
rest: null
include_rest: true
rings: [8]
test_repetitions: null
test_session: null
