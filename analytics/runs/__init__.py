"""Runs of the algorithms on recordings, and the measurements that they give."""
