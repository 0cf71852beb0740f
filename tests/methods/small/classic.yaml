trees: 10
