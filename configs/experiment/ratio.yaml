# @package _global_
# From unit selection to statistical synthesis.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selection.ratio: 0,0.15,0.3,0.5,0.7,0.85,1
