# Frame-wise maximum-likelihood trajectories.
defaults:
  - /schema/Mlpg@_here_
