"""Which boxes of an image are read, and how they are packed into tiles."""
