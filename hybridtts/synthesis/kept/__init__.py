"""Outside recordings that a plan keeps: as units, as what the model must meet, and as sound."""
