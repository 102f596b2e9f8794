"""Data queries: raised by a monitor, answered by the site, then closed."""
