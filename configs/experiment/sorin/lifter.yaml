# The single exponential of eq. 10, which sounds better here than two.
pieces: 1
