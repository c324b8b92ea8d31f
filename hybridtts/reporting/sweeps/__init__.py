"""What `hybridtts collect` makes of a sweep: its jobs, their estimates, tables and plots."""
