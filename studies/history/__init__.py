"""A study's view of the audit trail."""
