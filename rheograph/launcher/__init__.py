"""Starts and stops the processes that make up a running site.

A command is one supervisor, which forks everything else: the web server, a Celery consumer for each
queue, and the scheduler. `services` says which of these each command runs.
"""
