"""The site. Nothing is imported here, so that the commands which need no database start without Django."""
