# Kanoga and others, Suguru55/SS-STM_for_MyoDatasets (Apache-2.0): a Myo on 25 people.
# gestures: null adds its 14 combinations of two.
name: kanoga-25
format: kanoga-25
path: ${oc.env:MYOFLOW_DATA,data}/kanoga-25.zip
users: null
gestures: [rest, flexion, extension, radial-deviation, ulnar-deviation, pronation, supination, fist]
rest: rest
include_rest: true
rings: [8]
test_repetitions: null
test_session: null
