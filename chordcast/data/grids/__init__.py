"""Which calendar some times lie on, and where. Every room may ask; nothing here knows of a table."""
