"""Every algorithm of ShapeStats. Nothing here imports Qt or Slicer."""
