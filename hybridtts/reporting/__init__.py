"""What people look at: TensorBoard logs, plots, run folders and listening tests."""
