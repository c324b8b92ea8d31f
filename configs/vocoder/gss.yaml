# Glottal spectral separation, continuous across changes of voicing.
defaults:
  - /schema/GSS@_here_
