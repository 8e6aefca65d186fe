"""The promises to users: programs keep working, and stored files keep opening.

data/ was written by release 0.1.0 through `recording.py`, and 8cfc3f4/ by that release through
`recording_8cfc3f4.py`. Neither is ever edited. These tests use only the public names and the command line.
"""
