"""Each state's candidates, their costs, and the paths through them."""
