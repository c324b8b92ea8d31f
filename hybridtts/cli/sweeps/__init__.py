"""The jobs of `hybridtts run`: checking them, running one, and sending them to Slurm."""
