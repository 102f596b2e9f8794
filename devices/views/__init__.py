"""The pages about hardware. The list of devices shows wearers, so it is in `studies.streams`."""
