"""Deal hands of a game that offers only what `pyspiel.State` does."""

import random
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.env.simulated.simulator import Batch, Simulator, Turns
from pubteam_rl.env.simulated.sparse import Block, Sparse, beside, stack
from pubteam_rl.env.simulated.views import Views, action_columns, observed
from pubteam_rl.errors import require
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.games.tree import CHANCE


class SpielSimulator(Simulator):
    """A seat sees its own observations. A critic sees each seat's latest, and its last action."""

    def __init__(self, game: SimulatedGame) -> None:
        self.game, self.observation = game, game.new_observation()
        self.features, self.actions = Views(game, 0).size, game.num_actions
        self.hidden_features = (game.players - 1) * (game.observation_size + action_columns(game))
        self.members = game.members

    def deal(self, hands: int, seed: int) -> Batch:
        return _SpielBatch(self, hands, seed)

    def turn_of(self, state: Any, seat: int) -> Turns:
        """Describe a seat's choice in a state of the original game, as a batch would have.

        The hand is replayed for the seat's memory. Only its own observations are read.
        """
        game, hand, seats = self.game, np.zeros(1, np.int64), np.array([seat])
        views = Views(game, 1)

        def look(at: Any) -> Turns:
            self.observation.set_from(at, seat)
            legal = _legal_rows([at.legal_actions()])
            features = views.see(hand, seats, self.observation.tensor[None].copy(), legal)[1]
            side = np.array([seat in (game.adversary_at(at) or ())], np.int64)
            return Turns(hand, seats, side, features, legal)

        if game.in_turn is game.spiel and not game.needs_memory:
            return look(state)
        replay = game.in_turn.new_initial_state()
        for move in state.full_history():
            if move.player != replay.current_player():
                continue  # in a simultaneous round, a seat with no action is passed over
            chooses = move.player == seat and len(replay.legal_actions()) > 1
            if chooses and game.adversary_at(replay) is not None:
                look(replay)
                views.note(hand, seats, np.array([move.action]))
            replay.apply_action(move.action)
        while replay.current_player() != seat:  # the seat cannot see these moves of its round
            replay.apply_action(replay.legal_actions()[0])
        return look(replay)


class _SpielBatch(Batch):
    def __init__(self, simulator: SpielSimulator, hands: int, seed: int) -> None:
        game = self._game = simulator.game
        self._observation, self._luck = simulator.observation, random.Random(seed).random
        self._views = Views(game, hands)
        self._tensors = np.empty((hands, game.observation_size), np.float32)
        self._rows = list(self._tensors)
        self.payoffs, self.moves = np.zeros(hands), 0
        self._sides = np.zeros((hands, game.players), np.int64)
        rules = game.seeded(seed)
        self._states = [rules.new_initial_state() for _ in range(hands)]
        for hand, state in enumerate(self._states):
            self._sides[hand, list(self._open(state))] = 1

        # For critics: every observation so far, and each seat's latest among them.
        self._seen = [self._look_at(seat) for seat in range(game.players)]
        self._latest = np.arange(game.players * hands).reshape(game.players, hands).T.copy()
        self._last_action = np.full((hands, game.players), -1)
        self._past: list[tuple[Array, Array]] = []
        self._play_on(range(hands))

    def step(self, actions: Array) -> None:
        hand, seat = self.turns.hand, self.turns.seat
        self._views.note(hand, seat, actions)
        self._last_action[hand, seat] = actions % action_columns(self._game)
        states, hands = self._states, hand.tolist()
        for index, action in zip(hands, actions.tolist(), strict=True):
            states[index].apply_action(action)
        self.moves += len(hands)
        self._play_on(hands)

    def hidden(self) -> Sparse:
        seen, size = stack(self._seen), self._game.observation_size
        latest, actions = map(np.concatenate, zip(*self._past, strict=True))
        blocks = []
        for other in range(self._game.players - 1):
            shift = other * (size + action_columns(self._game))
            blocks.append(Block(seen, shift, latest[:, other]))
            blocks.append(Block(Sparse.one_hot(actions[:, other]), shift + size))
        return beside(blocks)

    def _open(self, state: Any) -> Sequence[int]:
        """Deal, and play at random until the sides are settled. Return the adversary's seats."""
        luck = self._luck
        while True:
            while (seat := state.current_player()) == CHANCE:
                state.apply_action(_draw(state.chance_outcomes(), luck))
            adversary = self._game.adversary_at(state)
            if adversary is not None or seat < 0:
                return adversary or ()
            legal = state.legal_actions()
            state.apply_action(legal[int(luck() * len(legal))])

    def _look_at(self, seat: int) -> Sparse:
        set_from, observation = self._observation.set_from, self._observation
        for state, row in zip(self._states, self._rows, strict=True):
            set_from(state, seat)
            row[:] = observation.tensor
        return observed(self._tensors)

    def _play_on(self, hands: Sequence[int]) -> None:
        """Play chance's moves and forced ones, and observe the choices that follow."""
        states, rows, luck, observation = self._states, self._rows, self._luck, self._observation
        set_from, forced = observation.set_from, 0
        waiting: list[int] = []
        seats, choices, over, returns = [], [], [], []
        for hand in hands:
            state = states[hand]
            while True:
                seat = state.current_player()
                if seat >= 0:
                    legal = state.legal_actions()
                    if len(legal) > 1:
                        set_from(state, seat)
                        rows[len(waiting)][:] = observation.tensor
                        waiting.append(hand)
                        seats.append(seat)
                        choices.append(legal)
                        break
                    require(legal, "the game has a state that is not over and has no actions")
                    state.apply_action(legal[0])
                    forced += 1
                elif seat == CHANCE:
                    state.apply_action(_draw(state.chance_outcomes(), luck))
                else:
                    over.append(hand)
                    returns.append(state.returns())
                    break
        self.moves += forced
        if over:
            self.payoffs[over] = (np.array(returns) * (1 - self._sides[over])).sum(axis=1)
            require(np.isfinite(self.payoffs[over]).all(), "the game pays what is not a number")
        self._observe(np.array(waiting, np.int64), np.array(seats, np.int64), _legal_rows(choices))

    def _observe(self, hand: Array, seat: Array, legal: Sparse) -> None:
        seen, features = self._views.see(hand, seat, self._tensors[: len(hand)], legal)
        require(np.isfinite(seen.value).all(), "an observation holds what is not a number")
        self.turns = Turns(hand, seat, self._sides[hand, seat], features, legal)
        players = self._game.players
        others = hand[:, None], (seat[:, None] + np.arange(1, players)) % players
        self._past.append((self._latest[others], self._last_action[others]))
        self._latest[hand, seat] = sum(map(len, self._seen)) + np.arange(len(hand))
        self._seen.append(seen)


def _legal_rows(choices: list[list[int]]) -> Sparse:
    counts = np.fromiter(map(len, choices), np.int32, len(choices))
    return Sparse.of(counts, np.fromiter(chain.from_iterable(choices), np.int32))


def _draw(outcomes: list[tuple[int, float]], luck: Callable[[], float]) -> int:
    """Draw from chance's outcomes, in one step if they are equally likely, as cards are.

    A uniform pick stands unless it is less likely than that. What the picks give up goes to the
    outcomes that are more likely.
    """
    count = len(outcomes)
    place = luck() * count
    action, chance = outcomes[int(place)]
    if place % 1 < chance * count + 1e-9:
        return action
    excess = [max(chance - 1 / count, 0.0) for _, chance in outcomes]
    left = luck() * sum(excess)
    for (action, _), share in zip(outcomes, excess, strict=True):
        if (left := left - share) < 0:
            return action
    return max(outcomes, key=lambda outcome: outcome[1])[0]
