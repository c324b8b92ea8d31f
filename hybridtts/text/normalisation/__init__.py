"""Written text to sentences of the words that a reader would say."""
