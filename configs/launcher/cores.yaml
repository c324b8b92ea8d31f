# @package _global_
# A job on each core of this machine, with one thread each.
defaults:
  - override /hydra/launcher: joblib
