"""The panel's three predictors of MOS and the speaker encoder, with their weights."""
