# The mrcc vocoder, with pitch and duration changed by TD-PSOLA.
defaults:
  - /schema/Psola@_here_
