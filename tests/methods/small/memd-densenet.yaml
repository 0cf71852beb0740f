window_ms: 200
cutoff_hz: 5
directions: 8
sifts: 2
growth_rate: 6
layers: 1
batch_size: 16
epochs: 4
