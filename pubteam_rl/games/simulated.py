"""A game that is only ever played, one hand at a time, through OpenSpiel's interface."""

import hashlib
import random
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from pubteam_rl.errors import TooLargeError, UserError, require
from pubteam_rl.games.game import ADVERSARY, TEAM, Game, describe
from pubteam_rl.schema import Settings

SIMULATED_LEARNERS = ("ppo", "psro", "deep_cfr", "nfsp")
_PROBED_HANDS = 4
_MOST_MOVES = 100_000
_MOST_OBSERVED = 100_000
_SEED_PARAMETERS = ("rng_seed", "seed")


class SimulatedGame(Game):
    """A game that has no public tree. Whatever asks for one is refused.

    Attributes:
        spiel: the original `pyspiel.Game`.
        in_turn: the same, with simultaneous moves taken in turn, unseen.
        needs_memory: whether a seat's observation forgets the past.
    """

    mode = "simulated"

    def __init__(self, spiel: Any, adversary: int | Sequence[int], settings: Settings) -> None:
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
        self._digest = self._probe()

    def __getstate__(self) -> dict[str, Any]:
        from pubteam_rl.games.formats.openspiel import portable

        return vars(self) | {"spiel": portable(self.spiel), "in_turn": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        import pyspiel

        vars(self).update(state)
        in_turn = self.spiel.get_type().dynamics == pyspiel.GameType.Dynamics.SEQUENTIAL
        self.in_turn = self.spiel if in_turn else pyspiel.convert_to_turn_based(self.spiel)

    @property
    def settings(self) -> Settings:
        return {**self._settings, "adversary": list(self.sides[ADVERSARY])}

    @property
    def members(self) -> tuple[int, int]:
        """How many seats the team has, and the adversary."""
        return len(self.sides[TEAM]), len(self.sides[ADVERSARY])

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
        return hashlib.sha256(repr(self.sides).encode() + self._digest).hexdigest()[:32]

    def answers_to(self, fingerprint: object) -> bool:
        return isinstance(fingerprint, str) and fingerprint == self.fingerprint

    def _probe(self) -> bytes:
        """Play a few hands, so that a game which cannot be used is refused at once."""
        # Defaults are left out, as a later OpenSpiel may have more of them.
        usual, given = self.spiel.get_type().parameter_specification, self.spiel.get_parameters()
        unusual = sorted((key, value) for key, value in given.items() if usual.get(key) != value)
        identity = self._name, self.num_actions, unusual
        digest, rng = hashlib.sha256(repr(identity).encode()), random.Random(0)
        observation, rules, chose, saw = self.new_observation(), self.seeded(0), False, False
        for _ in range(_PROBED_HANDS):
            state = rules.new_initial_state()
            for _ in range(_MOST_MOVES):
                if state.is_terminal():
                    break
                if state.is_chance_node():
                    actions, odds = zip(*state.chance_outcomes(), strict=True)
                    state.apply_action(rng.choices(actions, odds)[0])
                    continue
                observation.set_from(state, state.current_player())
                actions = state.legal_actions()
                require(actions, f"{self._name} has a state that is not over and has no actions")
                chose, saw = chose or len(actions) > 1, saw or observation.tensor.any()
                digest.update(np.asarray([*observation.tensor, *actions], "<f4").tobytes())
                state.apply_action(rng.choices(actions)[0])
            else:
                raise UserError(f"a hand of {self._name} is not over after {_MOST_MOVES:,} moves")
            digest.update(np.asarray(state.returns(), "<f4").tobytes())
        require(saw or not chose, f"{self._name} cannot be simulated: its tensors are all zero")
        return digest.digest()

    def _unlisted(self, *_: Any, **__: Any) -> NoReturn:
        raise TooLargeError(
            f"{describe(self.settings)} is too large to list, so it is simulated, and this needs "
            f"a listed game; a simulated one is trained by algo={', '.join(SIMULATED_LEARNERS)}"
        )

    root = children = history_label = infoset_label = action_label = _unlisted


class _ListedTensor:
    """Stands in for a game that has tensors and no observer. It is many times slower."""

    def __init__(self, game: Any, recalls: bool) -> None:
        self._recalls = recalls
        size = game.information_state_tensor_size() if recalls else game.observation_tensor_size()
        self.tensor = np.zeros(size, np.float32)

    def set_from(self, state: Any, seat: int) -> None:
        read = state.information_state_tensor if self._recalls else state.observation_tensor
        self.tensor[:] = read(seat)
