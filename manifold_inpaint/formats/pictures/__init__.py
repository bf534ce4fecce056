"""Pictures: two spatial axes, then perhaps channels."""
