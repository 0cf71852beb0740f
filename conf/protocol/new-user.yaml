# Train on other people, calibrate on the new one, and test on their other repetitions.
name: new-user
repetitions: 1 # of each gesture, to calibrate on; 0 for none
share: null # such as 0.7, to calibrate on that share of them instead
rotations: 3 # choices of those repetitions to score, evenly spread from the first
folds: 3 # groups in which people are held out
