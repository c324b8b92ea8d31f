# @package _global_
# Sorin, Shechtman and Pollet's system: 33 cepstra for models and templates alike, and lifters.
defaults:
  - override /acoustic: trees
  - override /generation: lifter
  - override /selection: multiform
  - override /postfilter: none
  - override /vocoder: mrcc

start: null
analysis:
  coefficients: 33
model:
  states: 3
  network_width: 0
prosody:
  range: 1.0
postfilter:
  keep_power: false
inventory:
  waveform: false
