"""Longitudinal models: an average trajectory of shapes, and how each subject departs from it in time and in space."""
