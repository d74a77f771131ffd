"""Computed arrays on disk, and the keys by which any earlier work is recognised."""
