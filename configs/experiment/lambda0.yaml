# @package _global_
# How far the norm term widens the trajectories.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selection: none
      generation.lambda0: 0,-1,-2,-3,-5,-7,-10
