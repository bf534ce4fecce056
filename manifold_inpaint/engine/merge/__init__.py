"""From the estimates of tiles to an image's result."""
