# Cepstra of a mel-warped linear predictor, the baseline of Sorin, Shechtman and Pollet.
defaults:
  - /schema/MelLpc@_here_
