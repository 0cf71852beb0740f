# noemiko/myo-sign-language (MIT): 18 signs in 2 s trials, from a Myo with acceleration.
name: myo-signs
format: myo-signs
path: ${oc.env:MYOFLOW_DATA,data}/myo-signs.zip
users: null
gestures: null
rings: [8]
movements: false  # true names each whole sign, where false names each window of it
test_repetitions: null
