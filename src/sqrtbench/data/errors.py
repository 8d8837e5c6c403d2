"""The error for data that are absent rather than wrong."""


class DataUnavailableError(RuntimeError):
    """A dataset needs a package, a download or a parameter that is missing."""
