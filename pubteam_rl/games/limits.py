"""The largest games that are accepted. docs/games.md states these."""

from pubteam_rl.core.errors import TooLargeError

MAX_PUBLIC_NODES = 1_000_000
MAX_PRIVATE_STATES = 40_000_000  # over all nodes and players
MAX_DEALS = 30_000_000  # tuples of private states, over all tables
MAX_PAYOFFS = 200_000_000  # leaves times their deals, for the solvers that list them
MAX_HISTORIES = 2_500_000  # in a game that is imported, or written with visibility
MAX_FILE_BYTES = 200_000_000
MAX_PLAYERS = 32
MAX_DEPTH = 200  # moves in one play
MAX_PAYOFF = 1e15  # a little beyond it, floats no longer hold every whole number
MAX_ACTIONS = 250  # a prescribed action is held in one byte
MAX_HAND_SECONDS = 1.5  # for a random hand of an OpenSpiel game, with `game.mode=auto`
PAYOFF_FAULT = "a payoff is not a number between -1e15 and 1e15"


def check_limit(size: int, limit: int, what: str, advice: str) -> None:
    """Refuse a game that has more than `limit` of `what`."""
    if size > limit:
        digits = len(str(min(size, 10**300)))
        count = f"{size:,}" if digits <= 15 else f"over 1e{digits - 1}"
        raise TooLargeError(
            f"the game is too large: it has {count} {what}, and the limit is {limit:,}; {advice}"
        )
