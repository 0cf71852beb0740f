# Marius Guerard's recording, from the geomstats package (MIT).
# Two people, two sessions each, five signs in six rounds; 8 channels at about 244 Hz.
name: handsigns
format: handsigns
path: conf/dataset/handsigns.yaml  # for DVC to watch; the samples come with the install
users: null
gestures: null
rest: rest
include_rest: true
test_repetitions: [2, 5]
