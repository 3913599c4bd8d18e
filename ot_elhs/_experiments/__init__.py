"""The OpenTURNS-style interface."""
