"""Bounds and the default method for routes and batch tools."""
