# @package _global_
# Quality against footprint.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      inventory.size_mb: 1,2,5,7,12,16
      selection.ratio: 0,0.5
