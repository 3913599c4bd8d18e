"""How well the intervals hold, and how narrow they are."""
