_target_: sharpen.Sharpen
beta: 0.2
