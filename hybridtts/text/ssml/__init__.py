"""SSML, the W3C's markup for speech synthesis."""
