"""Dispatching rules and a search, for any instance and any objective."""
