"""The vocoders that add up harmonics and noise, and keep a recording's phase."""
