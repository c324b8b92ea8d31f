"""Signal processing on tensors: pitch, spectral bases and the search they share."""
