# From the means, as in the thesis, our small steps leave a ledge between states.
start: mlpg
