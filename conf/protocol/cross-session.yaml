# Train on earlier sessions, and test on the last.
name: cross-session
realign: null # a gesture: its first hold in the new session corrects a turned band
