"""The one exception that bad input raises."""


class InputError(ValueError):
    """A file, channel or parameter cannot be used. The message names the cause and is fit to show a user."""
