max_windows: 300
