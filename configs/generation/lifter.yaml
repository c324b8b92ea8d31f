# Frame-wise generation, then each state's exponential lifter (Sorin, Shechtman and Pollet).
defaults:
  - /schema/Lifter@_here_
