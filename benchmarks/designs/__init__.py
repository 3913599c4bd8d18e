"""How good and how quick the designs are."""
