"""The error for anything that a user typed or saved."""


class InputError(Exception):
    """Bad usage or input. The message names the cause and what to do; nothing has been powered."""
