"""Devices, threads, batches, the kernels' switch, the cache and safe files. It knows no speech."""
