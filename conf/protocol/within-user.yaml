# Train on some repetitions, and test on the same person's others.
name: within-user
