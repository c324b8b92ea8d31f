# A small network over phones and frames.
defaults:
  - /schema/SequenceModel@_here_
