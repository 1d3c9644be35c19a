"""Overlays to MRML nodes, MRML nodes to shapes, and what a saved scene keeps."""
