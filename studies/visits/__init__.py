"""The schedule of visits, and how far each subject has kept it."""
