# Model segments only.
defaults:
  - /schema/Statistical@_here_
