"""Shape spaces and their means; meshes, distances between them, and rigid motions."""
