"""The papers' figures and tables, regenerated from a corpus: `python -m experiments --help`."""
