"""Hidden semi-Markov models of speech: alignment, decision trees and training."""
