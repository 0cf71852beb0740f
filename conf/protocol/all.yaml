# Train on everything but validation data. There is no test score.
name: all
