# Deepens the movement from phone to phone in model segments.
defaults:
  - /schema/PostFilter@_here_
