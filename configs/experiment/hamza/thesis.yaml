# Hard contexts are what define this selector, so it keeps them.
unit: phone
weighting: trained
