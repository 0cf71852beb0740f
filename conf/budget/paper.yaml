# The published settings. The deep methods take hours per person without a GPU.
name: paper
trials: 20
trials_at_once: 4
tuning_folds: 3
tuning_effort: 1.0
scored_windows: null
