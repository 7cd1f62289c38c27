"""Errors that the commands report in one line, with no traceback."""


class UserError(Exception):
    """A setting, file or game that cannot be used. The message names the cause."""


class TooLargeError(UserError):
    """A game is beyond a stated limit."""


class NetworkNeededError(UserError):
    """A sound file, whose module cannot be made again from it alone."""


def require(condition: object, message: str) -> None:
    """Raise `UserError(message)` unless `condition` holds."""
    if not condition:
        raise UserError(message)
