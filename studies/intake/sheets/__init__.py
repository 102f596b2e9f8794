"""Sheets of subjects and of references, which go in whole or not at all, and the manifest of a batch."""
