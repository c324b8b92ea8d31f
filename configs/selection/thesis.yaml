# Tiomkin's hybrid path: a few units from each state's own leaf, and the model only
# where none of them has a permitted join. Model segments borrow their phase (§6.6).
defaults:
  - /schema/Hybrid@_here_
  - _self_

candidates: 6
context: hard
model_cost: null
borrow_phase: true
