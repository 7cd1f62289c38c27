"""Read a file of weighted plans, whoever wrote it."""

import json
import math
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pubteam_rl.beliefs.sequences import complete_plans, sequence_reaches
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.plugins import TARGET
from pubteam_rl.core.schema import Settings
from pubteam_rl.core.text import read_text
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES, describe, require_game
from pubteam_rl.policies.labels import infoset_labels
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.storage.plan_writer import FORMAT
from pubteam_rl.storage.stored_games import stored_game

MAX_FILE_BYTES = 1_000_000_000
_MAX_CHOICES = 500_000_000  # plans times sequences
_SLACK = 1e-3  # probabilities may be rounded as people round them


def load_export(
    path: str | Path, game: Game | None = None, trust: bool = False
) -> tuple[Game, Strategy]:
    """Return the game and strategy of an exported file.

    A given `game` must be the file's, which may since have moved or been written in Python.
    `trust` imports the code that the file's game names.
    """
    text = read_text(Path(path), MAX_FILE_BYTES)
    try:
        data = _parse(text)
        given = game is not None
        game = stored_game(data.get("game"), trust, "its game") if game is None else game
        require_game(game)
        if given or "fingerprint" in data:
            _require_same_game(data, game)
        team, adversary = (
            _Reader(s).mixture(data.get(SIDE_NAMES[s.index])) for s in both_sides(game)
        )
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    except RecursionError:
        raise UserError(f"{path}: its lists and objects are nested too deeply") from None
    return game, (team, adversary)


def _require_same_game(data: dict[str, Any], game: Game) -> None:
    """Other games may share the names of information sets, so those prove nothing."""
    named = data.get("game")
    has_name = isinstance(named, dict) and "name" in named
    if "fingerprint" in data:
        same = game.answers_to(data["fingerprint"])
    else:
        same = not has_name or _names(data["game"], game)
    if not same:
        then, now = (
            describe(data["game"]) if has_name else "one with no name",
            describe(game.settings),
        )
        cause = f"{now} has changed since" if then == now else f"{then:.300}, not {now}"
        raise UserError(f"it was written for another game: {cause}")


def _names(settings: Settings, game: Game) -> bool:
    """Return whether some settings give a game, as far as can be told without running code."""
    if settings == game.settings:
        return True
    with suppress(UserError):
        return stored_game(settings, False, "its game").fingerprint == game.fingerprint
    own, seats = game.settings, settings.get("adversary")
    shared = (settings.keys() & own.keys()) - {"path", "encoding", "adversary", TARGET}
    same_seats = seats is None or own["adversary"] in (seats, [seats])
    return same_seats and all(settings[key] == own[key] for key in shared)


def _parse(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise UserError(f"not valid JSON: {error}") from None
    require(isinstance(data, dict), "a strategy file holds one JSON object")
    found = data.get("format")
    require(found == FORMAT, f'"format" must be {FORMAT} for this release, not {found!r:.40}')
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise UserError(f"the key {key!r:.80} is given twice in one object")
    return found


class _Reader:
    def __init__(self, side: Side) -> None:
        self._side, self._name = side, SIDE_NAMES[side.index]
        self._labels, self._idle = infoset_labels(side), side.game.idle_infosets()
        self._sequences = {
            (str(seat), label): {action: first + k for k, action in enumerate(actions)}
            for (seat, label, actions), first in zip(
                self._labels, side.sequences.first.tolist(), strict=False
            )
        }

    def mixture(self, entries: Any) -> PlanMixture:
        require(isinstance(entries, list) and entries, f'"{self._name}" must be a list of plans')
        width = int(self._side.sequences.first[-1])
        require(len(entries) * width <= _MAX_CHOICES, f'"{self._name}" has too many plans')
        plans = np.zeros((len(entries), width))
        for number, entry in enumerate(entries):
            try:
                require(isinstance(entry, dict), 'a plan is an object with "weight" and "players"')
                self._fill(plans[number], entry.get("players"))
            except UserError as error:
                raise UserError(f"{self._name} plan {number}: {error}") from None
        weights = _distribution([e.get("weight") for e in entries], f"the {self._name}'s weights")
        return PlanMixture(self._side, weights, plans)

    def _fill(self, plan: Array, players: Any) -> None:
        require(isinstance(players, dict), '"players" must map seats to their choices')
        seats = [str(seat) for seat in self._side.members]
        for seat, choices in players.items():
            require(
                seat in seats, f"seat {seat!r:.40} is not one of this side's: {', '.join(seats)}"
            )
            require(isinstance(choices, dict), f"seat {seat} must map information sets to choices")
            for label, choice in choices.items():
                self._choose(plan, seat, label, choice)
        sequences = self._side.sequences
        given = np.add.reduceat(plan, sequences.first[:-1]) > 0
        missing = np.flatnonzero(~given & (sequence_reaches(sequences, plan)[sequences.parent] > 0))
        if len(missing):
            seat, label, _ = self._labels[missing[0]]
            raise UserError(f"seat {seat} can reach {label!r}, but has no choice there")
        plan[:] = complete_plans(sequences, plan[None])[0]

    def _choose(self, plan: Array, seat: str, label: str, choice: Any) -> None:
        actions = self._sequences.get((seat, label))
        if actions is None:
            if (int(seat), label) in self._idle:
                return
            raise UserError(f"seat {seat} has no information set {label!r:.80}")
        if isinstance(choice, str) and choice in actions:
            plan[actions[choice]] = 1.0
            return
        choice = {choice: 1.0} if isinstance(choice, str) else choice
        require(
            isinstance(choice, dict), f"at {label!r}, give an action or probabilities of actions"
        )
        probs = _distribution(list(choice.values()), f"the probabilities at {label!r}")
        for action, prob in zip(choice, probs, strict=True):
            if prob > 0:
                legal = ", ".join(actions)
                require(action in actions, f"{action!r:.40} is not legal at {label!r}: use {legal}")
                plan[actions[action]] = prob


def _distribution(numbers: list[Any], what: str) -> Array:
    valid = all(type(number) in (int, float) and 0 <= number <= 1 + _SLACK for number in numbers)
    require(valid, f"{what} must be numbers from 0 to 1")
    total = math.fsum(numbers)
    require(abs(total - 1) <= _SLACK * 1.001, f"{what} add up to {total:.6g}, not 1")
    return np.array(numbers) / total
