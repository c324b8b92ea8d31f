# As in the HTS demo: every stream of the spectrum, the level and F0, by short steps.
streams: [spectrum, energy, pitch, envelope, voiced_tract]
iterations: 2
step: 0.1
