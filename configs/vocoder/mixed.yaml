# Five-band mixed excitation.
defaults:
  - /schema/Mixed@_here_
