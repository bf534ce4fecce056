"""The errors that a user can fix."""


class InputError(ValueError):
    """Bad config or input. The message names the file or key, the cause and the way out."""


class SetupError(RuntimeError):
    """The installation or the environment stops mfinpaint, whatever the input. The message says what to change."""
