"""The promises to users: programs keep working, and stored files keep opening.

data/ was written by release 0.1.0 through `recording.py`. Each other folder was written by the release of its name,
through the recording of that name. None is ever edited. These tests use only the public names and the command line.
"""
