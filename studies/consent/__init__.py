"""Versions of the consent form, who signed which, and withdrawal."""
