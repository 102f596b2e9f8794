"""Who wore which device, and how its streams become their sessions."""
