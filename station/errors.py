"""What can go wrong with stored records."""


class StoreError(Exception):
    """The database cannot be read or written. The message names the cause, and never holds a password."""
