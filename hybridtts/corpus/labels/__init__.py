"""Phone labels with times, and their fit to a recording's frames."""
