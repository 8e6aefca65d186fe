"""What the methods for groups and limits in time share."""
