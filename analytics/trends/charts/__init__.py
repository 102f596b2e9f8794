"""A subject's pages as rows of charts on one time axis."""
