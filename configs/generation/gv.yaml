# Trajectories that consider the global variance.
defaults:
  - /schema/GlobalVariance@_here_
