_target_: lstm.Lstm
width: 96
epochs: 8
