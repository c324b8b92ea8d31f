"""Roots and suffixes, for suffix units."""
