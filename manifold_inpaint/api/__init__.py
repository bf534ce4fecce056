"""The functions that the package exports: they check their arguments and call the engine."""
