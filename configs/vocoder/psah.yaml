# Hamza's pitch-synchronous all-harmonic model, for units whose pitch and length are changed.
defaults:
  - /schema/Psah@_here_
