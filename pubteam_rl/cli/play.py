"""`pubteam play`: a person takes a seat, and bots take the others."""

import contextlib
import io
import itertools
import secrets
import sys
from collections.abc import Sequence

import pyspiel

from pubteam_rl.cli.public_moves import PublicMoves
from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.matches import hand_seed, play_hand
from pubteam_rl.games.game import describe
from pubteam_rl.games.openspiel.rules import glossary
from pubteam_rl.policies.bots import Team
from pubteam_rl.reporting.prescription_text import for_terminal

_QUIT = ("q", "quit", "exit")
_HELP = ("help", "h", "?")
_HELP_TEXT = """Type an action's name, or its number as the menu shows it in brackets.
help shows this, and quit ends the game with the score."""
_MOST_IDLE_HANDS = 100


def play(teams: Sequence[Team], seat: int | None, hands: int | None, seed: int | None) -> str:
    """Deal until there have been enough hands, or the person stops. Return the score."""
    source = teams[0].source
    seat = teams[-1].seats[0] if seat is None else seat
    require(seat in range(source.players), f"--seat must be from 0 to {source.players - 1}")
    require(hands is None or hands >= 1, f"--hands must be at least 1, not {hands}")
    seed = secrets.randbits(32) if seed is None else seed
    own = next(team for team in teams if seat in team.seats)
    for stream in (sys.stdin, sys.stdout):
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            stream.reconfigure(errors="replace")
    partners = ", ".join(str(other) for other in own.seats if other != seat)
    _say(f"{describe(source.settings)}, with --seed {seed}")
    role = f"the {own.side}" + f" with seat {partners}" * bool(partners)
    role = "and play settles the sides" if seat in own.opposing_seats else role
    _say(f"You are seat {seat}, {role}.")
    _say("Type an action or its number, help, or quit.")

    scores, idle = [], 0
    try:
        with contextlib.suppress(EOFError):
            for hand in range(hands) if hands else itertools.count():
                key = hand_seed(seed, hand)
                bots = {p: bot for team in teams for p, bot in team.bots(key).items()}
                person = _Person(own, seat, bots[seat] if partners else None)
                _say(f"\n--- Hand {hand + 1} ---")
                end = play_hand(own.new_hand(key), bots | {seat: person}, key)
                side = next(seats for seats in own.sides_at(end) if seat in seats)
                scores.append(sum(own.returns_at(end)[member] for member in side))
                returns = ", ".join(f"seat {p} {r:+g}" for p, r in enumerate(own.returns_at(end)))
                _say(f"\n{str(end).rstrip()}\nPayoffs: {returns}")
                _say(f"Your side gets {scores[-1]:+g}, and has {sum(scores):+g} in all.")
                idle = (idle + 1) * (not person.asked)
                require(idle < _MOST_IDLE_HANDS, f"seat {seat} had no choice in {idle} hands")
    except KeyboardInterrupt:
        _say(_score(scores))
        raise
    return _score(scores)


def _score(scores: list[float]) -> str:
    mean = f", or {sum(scores) / len(scores):+.4g} a hand" if scores else ""
    return f"\nScore after {len(scores)} hand{'s' * (len(scores) != 1)}: {sum(scores):+g}{mean}"


class _Person(pyspiel.Bot):  # type: ignore[misc]
    """Shows one seat's information through a hand, and reads its actions.

    Args:
        adviser: the bot that would have had the seat. It knows what the side agreed on.
    """

    def __init__(self, team: Team, seat: int, adviser: pyspiel.Bot | None) -> None:
        pyspiel.Bot.__init__(self)
        self._seat, self._adviser, self.asked = seat, adviser, False
        self._meanings, self._moves = glossary(team.source), PublicMoves(team, seat)

    def inform_action(self, state: pyspiel.State, mover: int, action: int) -> None:
        for line in self._moves.at_move(state, mover, action):
            _say(line)

    def inform_actions(self, state: pyspiel.State, actions: list[int]) -> None:
        for mover, action in enumerate(actions):
            if mover != self._seat and action != pyspiel.INVALID_ACTION:
                self.inform_action(state, mover, action)

    def step(self, state: pyspiel.State) -> int:
        for line in self._moves.at_turn(state):
            _say(line)
        names = {a: state.action_to_string(self._seat, a) for a in state.legal_actions(self._seat)}
        if len(names) == 1:
            _say(f"Your only action: {next(iter(names.values()))}")
            return next(iter(names))
        self.asked = True
        _say(f"\n{self._view(state).rstrip()}")
        if self._adviser is not None:
            likeliest = sorted(self._adviser.get_policy(state), key=lambda pair: -pair[1])[:5]
            advice = ", ".join(f"{names[a]} ({p:.0%})" for a, p in likeliest if p >= 0.005)
            _say(f"Your part in this hand's joint plan: {advice}")
        numbers = {str(k): action for k, action in enumerate(names)}
        # Where a number is another action's name, it means that name.
        mark = "#" * any(numbers.get(name.strip(), a) != a for a, name in names.items())
        menu = "  ".join(f"[{mark}{k}] {self._spelled(names[a])}" for k, a in numbers.items())
        while True:
            _say(f"Actions: {menu}")
            typed = _read().strip()
            if not sys.stdin.isatty():
                _say(typed[:200])
            action = self._named(typed, names)
            if action is None and typed.startswith(mark):
                action = numbers.get(typed.removeprefix("#"))
            if action is not None:
                return action
            if typed.lower() in _QUIT:
                raise EOFError
            mistake = f"{typed!r:.60} is not one of the actions. Try again, help, or quit."
            _say(_HELP_TEXT if typed.lower() in _HELP else mistake)

    def _view(self, state: pyspiel.State) -> str:
        kind = state.get_game().get_type()
        sees_all = kind.information == pyspiel.GameType.Information.PERFECT_INFORMATION
        # An observation may leave out the past, but these two kinds read better and lose nothing.
        whole = sees_all or kind.short_name == "pubteam_original"
        if kind.provides_observation_string and (
            whole or not kind.provides_information_state_string
        ):
            return str(state.observation_string(self._seat))
        if kind.provides_information_state_string:
            return str(state.information_state_string(self._seat))
        return str(state) if sees_all else "(the game does not put your view into words)"

    def _spelled(self, name: str) -> str:
        return f"{name} ({self._meanings[name]})" if name in self._meanings else name

    def _named(self, typed: str, names: dict[int, str]) -> int | None:
        """Return the one action with this name, or else with this name or meaning in any case."""
        exact = [action for action, name in names.items() if name.strip() == typed]
        loose = [
            action
            for action, name in names.items()
            if typed.lower()
            in (name.strip().lower(), *self._meanings.get(name, name).split(" or "))
        ]
        found = exact or loose
        return found[0] if len(found) == 1 else None


def _read() -> str:
    """Return a line. Input that is closed, or whose terminal has gone, is at its end."""
    try:
        return input("> ")
    except (RuntimeError, ValueError, OSError):
        raise EOFError from None


def _say(text: str) -> None:
    print(for_terminal(text), flush=True)
