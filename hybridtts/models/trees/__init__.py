"""Decision trees of contexts, and `acoustic=trees`, which speaks with their leaves."""
