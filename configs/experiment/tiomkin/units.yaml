# Each leaf's most used units (§6.2.1), as many as in the thesis's system of 8.3 MB.
candidates: 6
context: frequent
weights:
  neighbours: 1.5
