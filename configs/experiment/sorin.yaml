# @package _global_
# Sorin, Shechtman and Pollet's system: 33 cepstra for models and templates alike, and lifters.
defaults:
  - override /acoustic: trees
  - override /generation: lifter
  - override /selection: multiform
  - override /postfilter: none
  - override /vocoder: mrcc
  - override /experiment@generation: sorin/${generation}

start: null
analysis:
  coefficients: 33
  usable_band: 0.9
model:
  network_width: 0
prosody:
  range: 1.0
inventory:
  waveform: false
