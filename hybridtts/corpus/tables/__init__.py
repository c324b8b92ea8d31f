"""Transcripts as tables: their cells, and which column holds what."""
