"""The linear algebra under the generation methods, in PyTorch and as Numba kernels."""
