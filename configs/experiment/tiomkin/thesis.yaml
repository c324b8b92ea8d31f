# The search of units.yaml, in the single pass of §6.6.
candidates: 6
context: frequent
weights:
  neighbours: 1.5
borrow_phase: false
