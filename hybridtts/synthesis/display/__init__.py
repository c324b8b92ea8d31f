"""How speech and plans are shown: in plots, in notebooks and on the explorer's page."""
