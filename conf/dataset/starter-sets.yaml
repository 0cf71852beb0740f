# What the shipped starter model is trained on: sets under the MIT and Apache licences alone.
name: starter-sets
path: ${oc.env:MYOFLOW_DATA,data}
parts: [myo-readings, myo-readings-more, kanoga-25]
users: null
gestures: [rest, flexion, extension, radial-deviation, ulnar-deviation, pronation, supination, fist]
rest: rest
rings: [8]
