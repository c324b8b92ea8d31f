"""Cutting long recordings into sentences, each with the text that was really read."""
