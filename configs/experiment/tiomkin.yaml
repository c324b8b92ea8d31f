# @package _global_
# The thesis's features, models, hybrid path and vocoder.
defaults:
  - override /acoustic: trees
  - override /selection: thesis
  - override /postfilter: none
  - override /vocoder: sinusoidal
  - override /experiment@generation: tiomkin/${generation}
  - override /experiment@selection: tiomkin/${selection}
  - override /experiment@vocoder: tiomkin/${vocoder}

start: null
analysis:
  frame_shift_ms: 10.0
  basis: triangular_dct
  usable_band: 0.9
model:
  states: 3
  mdl_factor: 0.25
  network_width: 0
  neighbours_only: [spectrum, energy, duration]
  trees_by_phone: [spectrum, energy, duration]
prosody:
  range: 1.5
postfilter:
  keep_power: false
inventory:
  waveform: false
