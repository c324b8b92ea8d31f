# @package _global_
# How far the norm term widens the trajectories: from not at all to well past the natural variance.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selection: none
      generation.lambda0: 0,-1,-2,-3,-3.5,-4,-5
