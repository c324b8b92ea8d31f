# Every recording of each phone, judged by its context and prosody. Three of the trained weights
# are then set by hand, as in §3.4.
unit: phone
exhaustive: true
context: likelihood
weighting: prosody
weights:
  context: 0.5
  pitch: 1.0
  duration: 2.0
