# @package _global_
# The thesis's features and models.
analysis:
  frame_shift_ms: 10.0
  basis: triangular
model:
  states: 3
