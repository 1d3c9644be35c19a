"""The panel: the cohort table, a form per analysis, and the result. Written once, for PythonQt and PyQt5."""
