# Glottal post-filtering: a whitened LF pulse on any envelope voice.
defaults:
  - /schema/GPF@_here_
