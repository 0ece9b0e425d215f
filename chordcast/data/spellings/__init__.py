"""How people write dates, numbers and headings. Every room may ask; nothing here knows of a table."""
