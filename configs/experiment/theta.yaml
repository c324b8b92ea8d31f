# @package _global_
# How slowly the norm term decays.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selection: none
      generation.lambda0: -2,-5
      generation.theta: 0.8,0.9,0.95,0.98
