"""Whose a device's data are: assignments, the assembly of streams into recordings, and the quarantine."""
