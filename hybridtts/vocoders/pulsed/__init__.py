"""The vocoders that filter a train of pulses: impulses, or cycles of the LF model."""
