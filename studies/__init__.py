"""Who was measured, and when."""
