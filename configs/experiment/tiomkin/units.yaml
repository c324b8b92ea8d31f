# Prosody is the target (§2.3), and another leaf is dear but not forbidden.
candidates: 5
context: mismatch
weights:
  spectrum: 0.0
  context: 5.0
  neighbours: 1.5
