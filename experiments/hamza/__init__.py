"""Hamza, Rashwan and Afify: the context cost."""
