"""The README's table, and the default voice on other corpora. Each names its own data."""
