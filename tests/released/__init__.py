"""The promises to users: programs keep working, and stored files keep opening.

What is in data/ was written by the release, through `recording.py`, and is never edited. These tests use
only the public names and the command line.
"""
