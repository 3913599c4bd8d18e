"""Plumbing that knows nothing of designs: compiling, threads, Ctrl-C, processes and files."""
