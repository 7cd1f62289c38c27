"""Deal hands of a game that offers only what `pyspiel.State` does."""

import random
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.games.tree import ANY_ACTION, CHANCE
from pubteam_rl.simulators.encoder import Views, action_columns, observed
from pubteam_rl.simulators.simulator import Batch, Simulator, Turns
from pubteam_rl.simulators.sparse import Block, Sparse, beside, stack


class SpielSimulator(Simulator):
    """A seat sees its own observations. A critic sees each seat's latest, and its last action."""

    def __init__(self, game: SimulatedGame) -> None:
        self.game, self.observation = game, game.new_observation()
        views, self.actions = Views(game, 0), game.num_actions
        self.features, self.signal_column = views.size, views.signal_column
        self.hidden_features = (game.players - 1) * (game.observation_size + action_columns(game))
        self.members = game.members

    def deal(self, hands: int, seed: int) -> Batch:
        return _SpielBatch(self, hands, seed)

    def turn_of(self, state: Any, seat: int) -> Turns:
        """Describe a seat's choice in a state of the original game, as a batch would have.

        The hand is replayed for the seat's memory. Only what it has seen is read.
        """
        game, hand, seats = self.game, np.zeros(1, np.int64), np.array([seat])
        views = Views(game, 1)

        def look(at: Any) -> Turns:
            self.observation.set_from(at, seat)
            legal = _legal_rows([at.legal_actions()])
            features = views.see(hand, seats, self.observation.tensor[None].copy(), legal)[1]
            side = np.array([seat in (game.adversary_at(at) or ())], np.int64)
            return Turns(hand, seats, side, features, legal)

        if game.in_turn is game.spiel and not (game.needs_memory or game.is_secret):
            return look(state)
        replay = game.in_turn.new_initial_state()
        for move in state.full_history():
            if move.player != replay.current_player():
                continue  # in a simultaneous round, a seat with no action is passed over
            chooses = game.needs_memory and move.player == seat and len(replay.legal_actions()) > 1
            if chooses and game.adversary_at(replay) is not None:
                look(replay)
                views.note(hand, seats, np.array([move.action]))
            if move.player == CHANCE:
                replay.apply_action(move.action)
            else:
                views.moves.play(0, replay, move.player, move.action)
        while replay.current_player() != seat:  # the seat cannot see these moves of its round
            replay.apply_action(replay.legal_actions()[0])
        return look(replay)


class _SpielBatch(Batch):
    def __init__(self, simulator: SpielSimulator, hands: int, seed: int) -> None:
        game = self._game = simulator.game
        self._observation, self._luck = simulator.observation, random.Random(seed).random
        self._seed, self._steps = seed, 0
        self._streams: dict[int, random.Random] = {}
        self._views = Views(game, hands)
        self._tensors = np.empty((hands, game.observation_size), np.float32)
        self._rows = list(self._tensors)
        self.payoffs, self.moves = np.zeros(hands), 0
        self._sides = np.zeros((hands, game.players), np.int64)
        rules, self._states = game.seeded(seed), []
        for hand in range(hands):
            state = None
            try:
                own = game.seeded(seed + hand) if game.rolls_in_play else rules
                self._states.append(state := own.new_initial_state())
                self._sides[hand, list(self._open(hand, state))] = 1
            except Exception as error:
                raise game.failure(state, error) from error

        # For critics: every observation so far, and each seat's latest among them.
        self._seen = [self._look_at(seat) for seat in range(game.players)]
        self._latest = np.arange(game.players * hands).reshape(game.players, hands).T.copy()
        self._last_action = np.full((hands, game.players), -1)
        self._past: list[tuple[Array, Array]] = []
        self._play_on(range(hands), [ANY_ACTION] * hands, [CHANCE] * hands)

    def step(self, actions: Array) -> None:
        hand, seat = self.turns.hand, self.turns.seat
        self._views.note(hand, seat, actions)
        self._last_action[hand, seat] = actions % action_columns(self._game)
        self._steps += 1
        if self._steps > self._game.most_moves:
            raise self._game.failure(self._states[hand[0]], self._game.endless())
        self._play_on(hand.tolist(), actions.tolist(), seat.tolist())

    def hidden(self) -> Sparse:
        seen, size = stack(self._seen), self._game.observation_size
        latest, actions = map(np.concatenate, zip(*self._past, strict=True))
        blocks = []
        for other in range(self._game.players - 1):
            shift = other * (size + action_columns(self._game))
            blocks.append(Block(seen, shift, latest[:, other]))
            blocks.append(Block(Sparse.one_hot(actions[:, other]), shift + size))
        return beside(blocks)

    def _open(self, hand: int, state: Any) -> Sequence[int]:
        """Deal, and play at random until the sides are settled. Return the adversary's seats."""
        luck = self._luck
        for _ in range(self._game.most_moves):
            if (seat := state.current_player()) == CHANCE:
                state.apply_action(_draw(state.chance_outcomes(), luck))
                continue
            adversary = self._game.adversary_at(state)
            if adversary is not None or seat < 0:
                return adversary or ()
            legal = state.legal_actions()
            self._views.moves.play(hand, state, seat, legal[int(luck() * len(legal))])
        raise self._game.endless()

    def _luck_of(self, hand: int) -> Callable[[], float]:
        """Return the numbers for one chance move. Once seats choose, each hand has its own."""
        if not self._steps:
            return self._luck
        if hand not in self._streams:
            self._streams[hand] = random.Random(f"{self._seed} {hand}")
        luck = self._streams[hand].random
        return [luck(), luck()].pop  # a draw may need two, and must not shift the later ones

    def _look_at(self, seat: int) -> Sparse:
        set_from, observation = self._observation.set_from, self._observation
        for state, row in zip(self._states, self._rows, strict=True):
            try:
                set_from(state, seat)
                row[:] = observation.tensor
            except Exception as error:
                raise self._game.failure(state, error) from error
        return observed(self._tensors)

    def _play_on(self, hands: Sequence[int], actions: list[int], movers: list[int]) -> None:
        """Play the chosen moves, then chance's and forced ones, and observe the next choices."""
        game, states, rows, observation = self._game, self._states, self._rows, self._observation
        set_from, play, moves = observation.set_from, self._views.moves.play, 0
        waiting: list[int] = []
        seats, choices, over, returns, patience = [], [], [], [], range(game.most_moves)
        for hand, action, seat in zip(hands, actions, movers, strict=True):
            state = states[hand]
            try:
                for _ in patience:
                    if seat >= 0:
                        play(hand, state, seat, action)
                        moves += 1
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
                        require(legal, "it is not over, and has no actions")
                        action = legal[0]
                    elif seat == CHANCE:
                        state.apply_action(_draw(state.chance_outcomes(), self._luck_of(hand)))
                    else:
                        over.append(hand)
                        returns.append(state.returns())
                        break
                else:
                    raise game.endless()
            except Exception as error:
                raise game.failure(state, error) from error
        self.moves += moves
        if over:
            game.check_returns(paid := np.array(returns))
            self.payoffs[over] = (paid * (1 - self._sides[over])).sum(axis=1)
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
