"""The error that a user can fix."""


class InputError(ValueError):
    """Bad config or input. The message names the file or key, the cause and the way out."""
