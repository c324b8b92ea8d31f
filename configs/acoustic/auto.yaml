# The network; or plain trees, if model.network_width is 0 and no key of the network is changed.
defaults:
  - /schema/SequenceModel@_here_
  - _self_

_target_: hybridtts.cli.schema.automatic_acoustic
