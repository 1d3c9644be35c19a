"""From a cohort of landmarks, meshes or segmentations to points that correspond: the start of most analyses."""
