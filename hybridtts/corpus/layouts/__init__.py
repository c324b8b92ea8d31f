"""The ways in which a folder pairs recordings with their text."""
