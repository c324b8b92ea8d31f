# STRAIGHT analysis and synthesis; needs the straight extra.
defaults:
  - /schema/Straight@_here_
