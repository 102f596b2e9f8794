"""What the data say. Each package here is a Django app."""
