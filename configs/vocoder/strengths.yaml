# Mixed excitation from five voicing strengths, with a post-filter. Demiroğlu and Güner's features
# are these with analysis.basis=lsf.
defaults:
  - /schema/Strengths@_here_
