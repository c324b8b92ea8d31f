# Tiomkin's sinusoidal model, with stored low-band phase and frequency dither.
defaults:
  - /schema/Sinusoidal@_here_
