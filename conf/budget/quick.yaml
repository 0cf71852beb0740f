# Minutes on two cores. Each method's file has its own sizes under the same name.
name: quick
trials: 4 # per method; 0 turns tuning off
trials_at_once: 2
tuning_folds: 1 # people that a trial trains on
tuning_effort: 0.25 # a trial's share of a full training
scored_windows: 2500 # the most per person, evenly spaced; null scores them all
