# Segment-wise generation straight to the target norm.
defaults:
  - /schema/TargetNorm@_here_
