"""The first room: bytes, or a frame, become cells. Each format has a file."""
