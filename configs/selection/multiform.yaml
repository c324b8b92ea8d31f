# Model or template for each segment, by phonological and acoustic cues.
defaults:
  - /schema/Multiform@_here_
