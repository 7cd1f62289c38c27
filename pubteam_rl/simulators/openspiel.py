"""Deal episodes of a game that offers only what `pyspiel.State` does."""

import random
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.games.tree import ANY_ACTION, CHANCE
from pubteam_rl.simulators.encoder import ObservationEncoder, action_columns, observed
from pubteam_rl.simulators.simulator import Batch, Simulator, Turns
from pubteam_rl.simulators.sparse import Block, Sparse, beside, stack


class SpielSimulator(Simulator):
    """A seat sees its own observations. A critic sees each seat's latest, and its last action."""

    may_be_slow = True

    def __init__(self, game: SimulatedGame) -> None:
        self.game, self.observation = game, game.new_observation()
        encoder, self.actions = ObservationEncoder(game, 0), game.num_actions
        self.features, self.signal_column = encoder.size, encoder.signal_column
        self.hidden_features = (game.players - 1) * (game.observation_size + action_columns(game))
        self.members = game.members
        self.working_bytes = 4 * game.observation_size * (2 * game.players + 3)

    def warn(self, sees_moves: bool) -> None:
        self.game.warn()
        if self.game.is_secret and not sees_moves:
            self.game.warn_once(
                "This run has algo.sees_moves=false, so a seat cannot see the public moves, "
                "or its own, that OpenSpiel's tensor leaves out."
            )

    @cached_property
    def twin(self) -> Simulator | None:
        if not self.game.compiles:
            return None
        from pubteam_rl.simulators.compiled.catalog import CardSimulator  # it builds large tables

        return CardSimulator(self.game)

    def deal(self, episodes: int, seed: int) -> Batch:
        return _SpielBatch(self, episodes, seed)

    def turn_of(self, state: Any, seat: int) -> Turns:
        """Describe a seat's decision in a state of the original game, as a batch would have.

        The episode is replayed for the seat's memory. Only what it has seen is read.
        """
        game, episode, seats = self.game, np.zeros(1, np.int64), np.array([seat])
        encoder = ObservationEncoder(game, 1)

        def look(at: Any) -> Turns:
            self.observation.set_from(at, seat)
            legal = _legal_rows([at.legal_actions()])
            features = encoder.see(episode, seats, self.observation.tensor[None].copy(), legal)[1]
            side = np.array([seat in (game.adversary_at(at) or ())], np.int64)
            return Turns(episode, seats, side, features, legal)

        if game.in_turn is game.spiel and not (game.needs_memory or game.is_secret):
            return look(state)
        replay = game.in_turn.new_initial_state()
        for move in state.full_history():
            if move.player != replay.current_player():
                continue  # in a simultaneous round, a seat with no action is passed over
            chooses = game.needs_memory and move.player == seat and len(replay.legal_actions()) > 1
            if chooses and game.adversary_at(replay) is not None:
                look(replay)
                encoder.note(episode, seats, np.array([move.action]))
            if move.player == CHANCE:
                replay.apply_action(move.action)
            else:
                encoder.moves.play(0, replay, move.player, move.action)
        while replay.current_player() != seat:  # the seat cannot see these moves of its round
            replay.apply_action(replay.legal_actions()[0])
        return look(replay)


class _SpielBatch(Batch):
    def __init__(self, simulator: SpielSimulator, episodes: int, seed: int) -> None:
        game = self._game = simulator.game
        self._observation, self._uniform = simulator.observation, random.Random(seed).random
        self._seed, self._steps = seed, 0
        self._streams: dict[int, random.Random] = {}
        self._encoder = ObservationEncoder(game, episodes)
        self._tensors = np.empty((episodes, game.observation_size), np.float32)
        self._rows = list(self._tensors)
        self.payoffs, self.moves = np.zeros(episodes), 0
        self._sides = np.zeros((episodes, game.players), np.int64)
        rules, self._states = game.seeded(seed), []
        for episode in range(episodes):
            state = None
            try:
                own = game.seeded(seed + episode) if game.rolls_in_play else rules
                self._states.append(state := own.new_initial_state())
                self._sides[episode, list(self._open(episode, state))] = 1
            except Exception as error:
                raise game.failure(state, error) from error

        # For critics: every observation so far, and each seat's latest among them.
        self._seen = [self._look_at(seat) for seat in range(game.players)]
        self._seen_rows = game.players * episodes
        self._latest = np.arange(game.players * episodes).reshape(game.players, episodes).T.copy()
        self._last_action = np.full((episodes, game.players), -1)
        self._past: list[tuple[Array, Array]] = []
        self._play_on(range(episodes), [ANY_ACTION] * episodes, [CHANCE] * episodes)

    def step(self, actions: Array) -> None:
        episode, seat = self.turns.episode, self.turns.seat
        self._encoder.note(episode, seat, actions)
        self._last_action[episode, seat] = actions % action_columns(self._game)
        self._steps += 1
        if self._steps > self._game.most_moves:
            raise self._game.failure(self._states[episode[0]], self._game.endless())
        self._play_on(episode.tolist(), actions.tolist(), seat.tolist())

    def hidden(self) -> Sparse:
        seen, size = stack(self._seen), self._game.observation_size
        latest, actions = map(np.concatenate, zip(*self._past, strict=True))
        blocks = []
        for other in range(self._game.players - 1):
            shift = other * (size + action_columns(self._game))
            blocks.append(Block(seen, shift, latest[:, other]))
            blocks.append(Block(Sparse.one_hot(actions[:, other]), shift + size))
        return beside(blocks)

    def _open(self, episode: int, state: Any) -> Sequence[int]:
        """Deal, and play at random until the sides are settled. Return the adversary's seats."""
        uniform = self._uniform
        for _ in range(self._game.most_moves):
            if (seat := state.current_player()) == CHANCE:
                state.apply_action(_draw(state.chance_outcomes(), uniform))
                continue
            adversary = self._game.adversary_at(state)
            if adversary is not None or seat < 0:
                return adversary or ()
            legal = state.legal_actions()
            self._encoder.moves.play(episode, state, seat, legal[int(uniform() * len(legal))])
        raise self._game.endless()

    def _uniforms_of(self, episode: int) -> Callable[[], float]:
        """Return the draws for one chance move. Once seats choose, each episode has its own."""
        if not self._steps:
            return self._uniform
        if episode not in self._streams:
            self._streams[episode] = random.Random(f"{self._seed} {episode}")
        uniform = self._streams[episode].random
        return [uniform(), uniform()].pop  # a draw may need two, and must not shift the later ones

    def _look_at(self, seat: int) -> Sparse:
        set_from, observation = self._observation.set_from, self._observation
        for state, row in zip(self._states, self._rows, strict=True):
            try:
                set_from(state, seat)
                row[:] = observation.tensor
            except Exception as error:
                raise self._game.failure(state, error) from error
        return observed(self._tensors)

    def _play_on(self, episodes: Sequence[int], actions: list[int], movers: list[int]) -> None:
        """Play the chosen moves, then chance's and forced ones, and observe the next decisions."""
        game, states, rows, observation = self._game, self._states, self._rows, self._observation
        set_from, play, moves = observation.set_from, self._encoder.moves.play, 0
        waiting: list[int] = []
        seats, decisions, over, returns, patience = [], [], [], [], range(game.most_moves)
        for episode, action, seat in zip(episodes, actions, movers, strict=True):
            state = states[episode]
            try:
                for _ in patience:
                    if seat >= 0:
                        play(episode, state, seat, action)
                        moves += 1
                    seat = state.current_player()
                    if seat >= 0:
                        legal = state.legal_actions()
                        if len(legal) > 1:
                            set_from(state, seat)
                            rows[len(waiting)][:] = observation.tensor
                            waiting.append(episode)
                            seats.append(seat)
                            decisions.append(legal)
                            break
                        require(legal, "it is not over, and has no actions")
                        action = legal[0]
                    elif seat == CHANCE:
                        state.apply_action(
                            _draw(state.chance_outcomes(), self._uniforms_of(episode))
                        )
                    else:
                        over.append(episode)
                        returns.append(state.returns())
                        break
                else:
                    raise game.endless()
            except Exception as error:
                raise game.failure(state, error) from error
        self.moves += moves
        if over:
            game.check_returns(paid := game.paid(np.array(returns)))
            self.payoffs[over] = (paid * (1 - self._sides[over])).sum(axis=1)
        self._observe(
            np.array(waiting, np.int64), np.array(seats, np.int64), _legal_rows(decisions)
        )

    def _observe(self, episode: Array, seat: Array, legal: Sparse) -> None:
        seen, features = self._encoder.see(episode, seat, self._tensors[: len(episode)], legal)
        require(np.isfinite(seen.value).all(), "an observation holds what is not a number")
        self.turns = Turns(episode, seat, self._sides[episode, seat], features, legal)
        players = self._game.players
        others = episode[:, None], (seat[:, None] + np.arange(1, players)) % players
        self._past.append((self._latest[others], self._last_action[others]))
        self._latest[episode, seat] = self._seen_rows + np.arange(len(episode))
        self._seen_rows += len(episode)
        self._seen.append(seen)


def _legal_rows(decisions: list[list[int]]) -> Sparse:
    counts = np.fromiter(map(len, decisions), np.int32, len(decisions))
    return Sparse.of(counts, np.fromiter(chain.from_iterable(decisions), np.int32))


def _draw(outcomes: list[tuple[int, float]], uniform: Callable[[], float]) -> int:
    """Draw from chance's outcomes, in one step if they are equally likely, as cards are.

    A uniform pick stands unless it is less likely than that. What the picks give up goes to the
    outcomes that are more likely.
    """
    count = len(outcomes)
    place = uniform() * count
    action, chance = outcomes[int(place)]
    if place % 1 < chance * count + 1e-9:
        return action
    excess = [max(chance - 1 / count, 0.0) for _, chance in outcomes]
    left = uniform() * sum(excess)
    for (action, _), share in zip(outcomes, excess, strict=True):
        if (left := left - share) < 0:
            return action
    return max(outcomes, key=lambda outcome: outcome[1])[0]
