# @package _global_
# A Slurm array with one GPU for each job. Add hydra.launcher.partition=NAME, and point
# HYBRIDTTS_CACHE at a folder that all nodes share, so that the voice is built once.
defaults:
  - override /hydra/launcher: submitit_slurm

device: cuda
hydra:
  launcher:
    gres: gpu:1
    cpus_per_task: 4
    mem_gb: 16
    timeout_min: 120
    array_parallelism: 32
