# How the baseline, vocoder=mel_lpc, is enhanced.
step: 0.1
