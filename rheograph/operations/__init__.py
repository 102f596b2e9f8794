"""Running an installation: its status, backups, and checks that nothing stored has changed."""
