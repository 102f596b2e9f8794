"""Agreement between devices and references."""
