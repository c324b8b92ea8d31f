"""The hidden Markov and semi-Markov models that align a corpus, and their training."""
