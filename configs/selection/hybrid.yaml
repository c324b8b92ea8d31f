# Natural segments bridged by model segments.
defaults:
  - /schema/Hybrid@_here_
