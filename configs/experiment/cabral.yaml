# @package _global_
# Cabral's HTS-LF: statistical speech with a glottal source. With vocoder=world it is the baseline.
defaults:
  - override /acoustic: trees
  - override /generation: gv
  - override /selection: none
  - override /postfilter: none
  - override /vocoder: gss_thesis
  - override /experiment@generation: cabral/${generation}

start: null
analysis:
  usable_band: 0.9
model:
  network_width: 0
  shared_trees: [spectrum+energy+power+voiced_tract, pitch+glottal]
prosody:
  range: 1.0
postfilter:
  keep_power: false
inventory:
  size_mb: 0.0
  waveform: false
