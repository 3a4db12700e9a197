"""The error for trouble that is not in the user's input."""


class PlatformError(RuntimeError):
    """The store or the cluster let a command down. What was finished before is kept."""
