"""The default voice as a whole: what it scores, and what limits it."""
