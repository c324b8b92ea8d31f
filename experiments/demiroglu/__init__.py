"""Demiroğlu and Güner 2016, Hybrid statistical/unit-selection Turkish speech synthesis."""
