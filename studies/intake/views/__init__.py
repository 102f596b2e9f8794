"""The pages: sending files, confirming them, and sheets."""
