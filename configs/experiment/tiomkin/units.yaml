# Each leaf's most used units (§6.2.1), as many as in the thesis's system of 8.3 MB.
candidates: 6
context: frequent
weights:
  spectrum: 6.0
  energy: 2.0
  duration: 3.0
  neighbours: 1.5
