# Whole phones, the context cost and trained weights.
unit: phone
context: likelihood
weighting: trained
