# The generated features as they are.
defaults:
  - /schema/PostFilter@_here_
  - _self_

modulation: 0.0
equalise: false
