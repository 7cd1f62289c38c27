"""A game that is only ever played, one hand at a time, through OpenSpiel's interface."""

import hashlib
import logging
import math
import random
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.console import Heartbeat
from pubteam_rl.core.errors import TooLargeError, UserError, require
from pubteam_rl.core.schema import Settings
from pubteam_rl.games import limits
from pubteam_rl.games.extensive import distribution
from pubteam_rl.games.game import ADVERSARY, TEAM, Game, describe
from pubteam_rl.games.imported import NOT_CONSTANT_SUM, is_constant_sum
from pubteam_rl.games.public_moves import COMPLETE_TENSORS, SECRET_MOVES, quoted, tensor_loss

SIMULATED_LEARNERS = ("ppo", "psro", "deep_cfr", "nfsp")
_PROBED_HANDS = 4
_FEWEST_MOVES, _MOST_MOVES = 2_000, 100_000  # the range of `most_moves`
_MOST_OBSERVED = 100_000
_SEED_PARAMETERS = ("rng_seed", "seed")
_SPOILS = (
    " So in Spades the adversary only spoils the team's score, and does not play for its own. "
    "People play for the difference: game.payoff=margin."
)
log = logging.getLogger(__name__)


class UnlistedGame(Game):
    """A game that has no public tree. Whatever asks for one is refused.

    Attributes:
        engine: what plays its batches: `openspiel` or `compiled`.
        compiles: whether it is a card game that both engines can play.
    """

    kind = mode = "simulated"
    engine, compiles = "openspiel", False

    @property
    def members(self) -> tuple[int, int]:
        """How many seats the team has, and the adversary."""
        return len(self.sides[TEAM]), len(self.sides[ADVERSARY])

    def _unlisted(self, *_: Any, **__: Any) -> NoReturn:
        raise TooLargeError(
            f"{describe(self.settings)} is too large to list, so it is simulated, and this needs "
            f"a listed game; a simulated one is trained by algo={', '.join(SIMULATED_LEARNERS)}"
        )

    root = children = history_label = infoset_label = action_label = _unlisted


class SimulatedGame(UnlistedGame):
    """A game of OpenSpiel's that is too large to list.

    Args:
        most_seconds: a game whose random hands take more CPU time than this, each, is refused.

    Attributes:
        spiel: the original `pyspiel.Game`.
        in_turn: the same, with simultaneous moves taken in turn, unseen.
        needs_memory: whether a seat's observation forgets the past.
        is_secret: tells whether only its mover sees an action in a state. None if that is unknown.
        most_moves: a hand with more is taken never to end.
        rolls_in_play: whether the game throws dice of its own after a seat has moved.
        payoff: `game.payoff`, or None in a game that lacks that setting and `game.engine`.
        engine_is_chosen: whether the user named the engine, so that a resumed run may not.
    """

    payoff: str | None = None
    engine_is_chosen = False

    def __init__(
        self,
        spiel: Any,
        adversary: int | Sequence[int],
        settings: Settings,
        most_seconds: float = math.inf,
    ) -> None:
        import pyspiel

        super().__init__(spiel.num_players(), adversary, spiel.num_distinct_actions())
        kind, kinds = spiel.get_type(), pyspiel.GameType
        self._name, self._settings, self.spiel = kind.short_name, settings, spiel
        require(kind.dynamics != kinds.Dynamics.MEAN_FIELD, f"{self._name} is a mean-field game")
        in_turn = kind.dynamics == kinds.Dynamics.SEQUENTIAL
        self.in_turn = spiel if in_turn else pyspiel.convert_to_turn_based(spiel)
        self._recalls = bool(kind.provides_information_state_tensor)
        require(
            self._recalls or kind.provides_observation_tensor,
            f"{self._name} cannot be simulated: it offers neither an information-state tensor "
            "nor an observation tensor, so a network would have nothing to see",
        )
        self._seed_key = None
        if kind.chance_mode == kinds.ChanceMode.SAMPLED_STOCHASTIC:
            self._seed_key = next(
                (k for k in _SEED_PARAMETERS if k in spiel.get_parameters()), None
            )
            require(
                self._seed_key and in_turn,
                f"{self._name} cannot be simulated: it draws its own chance outcomes, "
                "and has no parameter that seeds them",
            )
        sees_all = kind.information == kinds.Information.PERFECT_INFORMATION
        # A memory is rebuilt by replaying the hand, which a game's own dice would not repeat.
        self.needs_memory = not (self._recalls or sees_all or self._seed_key)
        self.observation_size = len(self.new_observation().tensor)
        require(
            self.observation_size <= _MOST_OBSERVED,
            f"{self._name} cannot be simulated: its observation has {self.observation_size:,} "
            f"numbers, and the limit is {_MOST_OBSERVED:,}",
        )
        self._digest = self._probe(most_seconds)

    def __getstate__(self) -> dict[str, Any]:
        from pubteam_rl.games.formats.openspiel import portable

        return vars(self) | {"spiel": portable(self.spiel), "in_turn": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        import pyspiel

        vars(self).update(state)
        in_turn = self.spiel.get_type().dynamics == pyspiel.GameType.Dynamics.SEQUENTIAL
        self.in_turn = self.spiel if in_turn else pyspiel.convert_to_turn_based(self.spiel)
        if "_returns" not in state:  # a released pickle has only the digest
            self._probe(math.inf)

    @property
    def settings(self) -> Settings:
        cards = {"engine": self.engine, "payoff": self.payoff} if self.payoff else {}
        return {**self._settings, "adversary": list(self.sides[ADVERSARY]), **cards}

    @property
    def pays_margin(self) -> bool:
        """Whether `paid` changes anything. Euchre's and Dou Dizhu's returns are margins already."""
        return self.payoff == "margin" and self._name == "spades"

    def paid(self, returns: Array) -> Array:
        """Return what the seats play for [..., P], given OpenSpiel's returns [..., P]."""
        return returns - np.roll(returns, 1, axis=-1) if self.pays_margin else returns

    def on_engine(self, engine: str) -> "SimulatedGame":
        """Return the same game on another engine, if that can play it."""
        if engine == self.engine or not self.compiles:
            return self
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), engine=engine)
        return twin

    def adversary_at(self, state: Any) -> Sequence[int] | None:
        """Return the adversary's seats in a hand, or None until its play has settled them."""
        return self.sides[ADVERSARY]

    def seeded(self, seed: int) -> Any:
        """Return `in_turn`, with any dice of its own started from a seed."""
        if self._seed_key is None:
            return self.in_turn
        import pyspiel

        own = {self._seed_key: seed % (2**31 - 1) + 1}
        return pyspiel.load_game(self._name, self.spiel.get_parameters() | own)

    def new_observation(self) -> Any:
        """Return an object whose `set_from(state, seat)` fills its `tensor`."""
        import pyspiel
        from open_spiel.python.observation import make_observation

        kind = pyspiel.IIGObservationType(perfect_recall=self._recalls)
        observation = make_observation(self.in_turn, kind)
        if getattr(observation, "tensor", None) is None:
            observation = _ListedTensor(self.in_turn, self._recalls)
        return observation

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the sides and of some hands, as their seats saw them."""
        rules = repr(self.sides).encode() + self._digest + b"margin" * self.pays_margin
        return hashlib.sha256(rules).hexdigest()[:32]

    def answers_to(self, fingerprint: object) -> bool:
        same = isinstance(fingerprint, str) and fingerprint == self.fingerprint
        return same or self._takes_names_of(fingerprint)

    def warn(self) -> None:
        """Say, once, what a user must know about this game's figures."""
        import pyspiel

        kind, sums = self.spiel.get_type(), pyspiel.GameType.Utility
        # A game that is written with visibility declares nothing, so only its hands can tell.
        varies = kind.utility in (sums.GENERAL_SUM, sums.IDENTICAL)
        varies = varies and self._name != "visibility_game" and not self.pays_margin
        if varies and self.sides[ADVERSARY]:
            self.warn_once(self._not_constant_sum)
        self.check_returns(self.paid(self._returns))
        if self.engine == "openspiel" and self.blind_spot:
            self.warn_once(self.blind_spot)

    def warn_once(self, message: str) -> None:
        """Log a warning, unless this game has given it before."""
        if message not in self._said:
            self._said.add(message)
            log.warning("%s", message)

    def check_returns(self, returns: Array) -> None:
        """Hold some hands' returns [H, P] to what is asked of a listed game's."""
        require((np.abs(returns) < limits.MAX_PAYOFF).all(), limits.PAYOFF_FAULT)
        unsaid = self.sides[ADVERSARY] and self._not_constant_sum not in self._said
        if unsaid and not is_constant_sum(np.vstack([self.paid(self._returns), returns])):
            self.warn_once(self._not_constant_sum)

    @property
    def _not_constant_sum(self) -> str:
        return NOT_CONSTANT_SUM + _SPOILS * (self._name == "spades" and self.payoff == "own")

    @cached_property
    def blind_spot(self) -> str | None:
        """A sentence on what a player sees and a seat's input lacks, if anything is known to."""
        if self.is_secret or self._name in COMPLETE_TENSORS:
            return None
        if self._recalls:
            loss = tensor_loss(self.in_turn, self.new_observation())
            return loss and f"A seat of {self._name} cannot see {loss}."
        kept = "a fading memory of its own turns" if self.needs_memory else "no memory"
        return (
            f"A seat of {self._name} gets its observation tensor and {kept}. It cannot see "
            "earlier moves, their order or who made them, unless that tensor shows them."
        )

    def failure(self, state: Any, error: Exception) -> Exception:
        """Return what to raise for an error in a hand: one line, with the moves so far."""
        if isinstance(error, MemoryError):
            return error
        cause = " ".join(str(error).split())[:400]
        cause = cause if isinstance(error, UserError) else f"{type(error).__name__}: {cause}"
        moves = quoted(state.history() if state is not None else [])
        return UserError(f"a hand of {self._name} failed after the moves {moves}: {cause}")

    def endless(self) -> UserError:
        """Return the error for a hand that has had `most_moves`."""
        return UserError(f"it is not over after {self.most_moves:,} moves")

    def _probe(self, most_seconds: float) -> bytes:
        """Play a few hands, so that a game which cannot be used is refused at once.

        Returns their digest, on which stored runs depend.
        """
        self.is_secret, self._said = SECRET_MOVES.get(self._name), set[str]()
        self.most_moves, self.rolls_in_play = _MOST_MOVES, False
        # Defaults are left out, as a later OpenSpiel may have more of them.
        usual, given = self.spiel.get_type().parameter_specification, self.spiel.get_parameters()
        unusual = sorted((key, value) for key, value in given.items() if usual.get(key) != value)
        identity = self._name, self.num_actions, unusual
        digest, rng = hashlib.sha256(repr(identity).encode()), random.Random(0)
        observation, rules, chose, saw = self.new_observation(), self.seeded(0), False, False
        returns, longest, heartbeat = np.zeros((_PROBED_HANDS, self.players)), 0, Heartbeat()
        began = time.monotonic(), time.process_time()
        for hand in range(_PROBED_HANDS):
            heartbeat(f"Trying hands of {self._name}: {hand} of {_PROBED_HANDS}")
            state, moved = None, False
            try:
                state = rules.new_initial_state()
                for actions in random_episode(state, rng, self.most_moves):
                    if actions:
                        observation.set_from(state, state.current_player())
                        chose, saw = chose or len(actions) > 1, saw or observation.tensor.any()
                        digest.update(np.asarray(observation.tensor, "<f4").tobytes())
                        digest.update(np.asarray(actions, "<f4").tobytes())
                        moved = True
                    elif moved and self._seed_key:
                        self.rolls_in_play = True
                if not state.is_terminal():
                    raise self.endless()
                returns[hand], longest = state.returns(), max(longest, state.move_number())
                require((np.abs(returns[hand]) < limits.MAX_PAYOFF).all(), limits.PAYOFF_FAULT)
            except Exception as error:
                raise self.failure(state, error) from error
            digest.update(returns[hand].astype("<f4").tobytes())
            # A busy machine stretches the one clock, and the caller's other threads the other.
            spent = min(time.monotonic() - began[0], time.process_time() - began[1])
            if spent > _PROBED_HANDS * most_seconds:
                raise self._too_slow(spent / (hand + 1))
        require(saw or not chose, f"{self._name} cannot be simulated: its tensors are all zero")
        # A game may understate its length, and random hands may be short.
        likely = max(4 * self.in_turn.max_game_length(), 20 * longest, _FEWEST_MOVES)
        self.most_moves, self._returns = min(likely, _MOST_MOVES), returns
        return digest.digest()

    def _too_slow(self, seconds: float) -> UserError:
        parameters = ", ".join(f"{k}={v}" for k, v in sorted(self.spiel.get_parameters().items()))
        return UserError(
            f"{self._name} is too slow to learn from: a hand takes {seconds:.1f} s. Make it "
            f"quicker by its parameters in game.spec ({parameters or 'it has none':.300}), "
            "or set game.mode=simulated to train on it as it is"
        )


def random_episode(
    state: Any, rng: random.Random, most_moves: int = _MOST_MOVES
) -> Iterator[list[int]]:
    """Play a state at random. Before each move, yield the seat's actions: none for chance."""
    for _ in range(most_moves):
        if state.is_terminal():
            return
        if state.is_chance_node():
            yield []
            actions, odds = zip(*state.chance_outcomes(), strict=True)
            distribution(odds, lambda: "at chance's move")
            state.apply_action(rng.choices(actions, odds)[0])
        else:
            legal = state.legal_actions()
            require(legal, "it is not over, and has no actions")
            yield legal
            state.apply_action(rng.choices(legal)[0])


class _ListedTensor:
    """Stands in for a game that has tensors and no observer. It is many times slower."""

    def __init__(self, game: Any, recalls: bool) -> None:
        self._recalls = recalls
        size = game.information_state_tensor_size() if recalls else game.observation_tensor_size()
        self.tensor = np.zeros(size, np.float32)

    def set_from(self, state: Any, seat: int) -> None:
        read = state.information_state_tensor if self._recalls else state.observation_tensor
        self.tensor[:] = read(seat)
