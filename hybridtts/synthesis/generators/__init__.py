"""The `generation` methods, each with the statistics of natural speech that it needs."""
