# HTS-LF with the vocal tract in a space of voiced frames alone (Cabral, §10.3.1.1).
defaults:
  - /schema/TwoSpaceGSS@_here_
