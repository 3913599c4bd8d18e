"""The user's units, the unit cube, and the checks on what the user gives."""
