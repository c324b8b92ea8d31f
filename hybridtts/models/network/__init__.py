"""`acoustic=sequence`: the network, its training, and its adaptation to a new speaker."""
