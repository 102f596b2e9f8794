"""A study's data as files for statisticians, monitors and other systems."""
