# The noise that was measured sounds better than any dither.
noise: true
dither_hz: 0.0
