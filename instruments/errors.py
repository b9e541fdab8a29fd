"""What can go wrong on a bench."""


class BenchError(Exception):
    """The bench cannot be trusted: a timeout, a bad reply, a setting that did not take. Says what to do."""


class BenchFileError(Exception):
    """A bench file is wrong. Nothing has been opened."""
