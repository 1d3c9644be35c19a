"""Cohorts, the files that they come from, and clean surfaces. Everything past a reader is in RAS millimetres."""
