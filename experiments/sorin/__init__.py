"""Sorin, Shechtman and Pollet, Uniform Speech Parameterization for Multi-form Synthesis."""
