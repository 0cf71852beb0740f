# Kanoga and others, Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset (Apache-2.0): a Myo, on many days.
name: kanoga-days
format: kanoga-days
path: ${oc.env:MYOFLOW_DATA,data}/kanoga-days.zip
users: null
gestures: null
rest: rest
include_rest: true
rings: [8]
test_repetitions: null
test_session: null
train_session: day1
