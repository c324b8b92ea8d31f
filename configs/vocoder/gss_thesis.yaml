# HTS-LF as in Cabral's thesis, with its power correction.
defaults:
  - /schema/ThesisGSS@_here_
