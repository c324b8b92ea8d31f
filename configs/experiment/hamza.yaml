# @package _global_
# Hamza, Rashwan and Afify's system: whole phones of three states, chosen with the context cost
# and trained weights, and then given the target's pitch and durations.
defaults:
  - override /acoustic: trees
  - override /generation: mlpg
  - override /selection: units
  - override /postfilter: none
  - override /vocoder: mrcc
  - override /experiment@selection: hamza/${selection}

start: null
analysis:
  coefficients: 33
model:
  states: 3
  network_width: 0
  neighbours_only: [spectrum]
prosody:
  range: 1.0
  impose: true
postfilter:
  keep_power: false
inventory:
  waveform: false
