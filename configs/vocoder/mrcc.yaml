# Mel-regularised cepstra; natural segments keep their phase.
defaults:
  - /schema/Mrcc@_here_
