"""Results as plain data (figures, tables, plots, overlays), their folders, and the HTML report."""
