"""Accuracy on subjects who had no say in the constants. Needs the recordings in ../shared/data."""
