"""Reaching databases and object stores, for reading and for writing. Their libraries are extras."""
