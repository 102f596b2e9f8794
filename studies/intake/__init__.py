"""Getting files and sheets in."""
