# Segment-wise descent with the decaying norm term.
defaults:
  - /schema/Segmentwise@_here_
