"""The template (mean shape), the check of its bias, and the correction (Miolane, Holmes and Pennec, 2017)."""
