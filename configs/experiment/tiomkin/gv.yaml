step: 0.1
