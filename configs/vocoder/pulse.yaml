# Pulse or noise excitation.
defaults:
  - /schema/Pulse@_here_
