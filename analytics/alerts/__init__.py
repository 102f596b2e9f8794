"""Rules that watch each subject's course, and the alerts that they raise."""
