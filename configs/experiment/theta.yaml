# @package _global_
# How slowly the norm term decays. At a fixed λ0 that sets the variance. With null, λ0 is
# calibrated for each θ, which leaves only the shape of the descent to differ.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selection: none
      generation.lambda0: null,-2
      generation.theta: 0.8,0.9,0.95,0.98
