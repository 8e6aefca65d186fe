"""The files of the public benchmark sets, each in its own format."""
