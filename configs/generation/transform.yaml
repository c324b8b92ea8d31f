# Dynamics enhanced in the transform domain.
defaults:
  - /schema/Transform@_here_
