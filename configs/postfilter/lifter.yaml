# Each state's exponential lifter (Sorin, Shechtman and Pollet), after any generator.
defaults:
  - /schema/PostFilter@_here_
  - _self_

lifter: 2
modulation: 0.0
