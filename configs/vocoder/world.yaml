# WORLD analysis and synthesis.
defaults:
  - /schema/World@_here_
