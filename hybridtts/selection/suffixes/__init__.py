"""Natural suffixes on synthetic roots (Demiroğlu and Güner 2016)."""
