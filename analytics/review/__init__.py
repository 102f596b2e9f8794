"""Looking at a signal from a whole day down to one beat, and correcting what an algorithm marked."""
