"""Whole studies that grow without running anything twice."""
