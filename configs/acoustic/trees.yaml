# Decision trees over hidden semi-Markov models, as in the papers. The `model` keys shape them.
defaults:
  - /schema/TreeModel@_here_
