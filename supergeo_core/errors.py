"""Errors that a user can cause. Each message names the cause and the fix."""


class SupergeoError(Exception):
    """The base of every error that bad data or settings can cause. Its message names the fix."""


class ConfigError(SupergeoError, ValueError):
    """A setting is unknown, malformed or impossible."""


class DataError(SupergeoError):
    """Data cannot be read, or lacks what the task needs."""


class IncompleteDataError(DataError):
    """A window lacks days or geos. Supplying them resolves it."""


class SupergeoWarning(UserWarning):
    """A finding of the level "warning", which is also raised through Python's `warnings`."""
