"""The natural units that a voice keeps: their frames and their waveforms."""
