# @package _global_
# Demiroğlu and Güner's system: line spectral frequencies, voicing strengths and suffix units.
defaults:
  - override /acoustic: trees
  - override /generation: gv
  - override /selection: suffix
  - override /postfilter: none
  - override /vocoder: strengths

start: null
analysis:
  basis: lsf
model:
  network_width: 0
prosody:
  range: 1.0
postfilter:
  keep_power: false
inventory:
  suffixes_only: true
  waveform: false
