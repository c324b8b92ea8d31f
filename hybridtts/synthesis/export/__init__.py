"""Features and timings in other tools' files."""
