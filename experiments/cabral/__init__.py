"""Cabral 2010, HMM-based Speech Synthesis Using an Acoustic Glottal Source Model."""
