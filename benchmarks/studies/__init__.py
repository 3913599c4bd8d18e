"""How many runs a study takes, when it stops, and what it adds to each run."""
