model_phase: linear
dither_hz: 120.0
