# Natural suffixes on synthetic roots (Demiroğlu and Güner).
defaults:
  - /schema/Suffixes@_here_
