# The search of units.yaml, in the single pass of §6.6.
candidates: 6
context: frequent
weights:
  spectrum: 6.0
  energy: 2.0
  duration: 3.0
  neighbours: 1.5
borrow_phase: false
