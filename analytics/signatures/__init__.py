"""Electronic signatures on sessions and reports, and the lock on a whole study."""
