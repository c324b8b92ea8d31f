# With so few leaves, the spectrum must be a target too, and another leaf is dear but allowed.
candidates: 5
context: mismatch
weights:
  context: 5.0
  neighbours: 1.5
