# @package _global_
# Cabral's HTS-LF: statistical speech with a glottal source. With vocoder=world it is the baseline.
defaults:
  - override /acoustic: trees
  - override /generation: em
  - override /selection: none
  - override /postfilter: none
  - override /vocoder: gss_thesis

start: null
model:
  network_width: 0
prosody:
  range: 1.0
postfilter:
  keep_power: false
inventory:
  size_mb: 0.0
  waveform: false
