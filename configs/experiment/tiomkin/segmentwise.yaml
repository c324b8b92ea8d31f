# The thesis descends from the state means.
start: means
