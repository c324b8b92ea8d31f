# Natural segments only.
defaults:
  - /schema/Units@_here_
