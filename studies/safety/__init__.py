"""Adverse events and device deficiencies."""
