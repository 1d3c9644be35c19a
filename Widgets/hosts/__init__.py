"""What differs between 3D Slicer and the desktop window."""
