"""One config, from files to files."""
