"""Workbooks as their users see them. A child process unpacks them."""
