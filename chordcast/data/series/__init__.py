"""The last room: rows become series on a calendar."""
