# The search of units.yaml, and the double pass of §6.6.
candidates: 5
context: mismatch
weights:
  context: 5.0
  neighbours: 1.5
borrow_prosody: true
