"""Bedside observations and clinical events."""
