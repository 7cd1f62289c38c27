"""What the learners of simulated games have in common: settings, actors and checkpoints."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pubteam_rl.algorithms.common.checkpointed import Checkpointed
from pubteam_rl.algorithms.common.fitting_threads import fitting_threads
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.sampled.fitting import Fitter, shuffled
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import Settings, between, positive, rule
from pubteam_rl.core.stateful import stored_number
from pubteam_rl.envs.episodes import Hands
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.models.seat_network import Shape
from pubteam_rl.policies.mixtures import Mixtures, input_size
from pubteam_rl.simulators.simulator import MOST_SIGNALS


@dataclass(frozen=True)
class SimulatedConfig:
    """`conf/algo/ppo.yaml` explains each."""

    name: str
    network: Settings | None
    sees_moves: bool
    hidden: list[int] = rule(
        lambda widths: 0 < len(widths) <= 32 and min(widths) > 0 and max(widths) <= 8192,
        "a list of 1 to 32 widths, each from 1 to 8192",
    )
    signals: int = between(1, MOST_SIGNALS)
    choices: int = between(1, 1_000_000)
    minibatches: int = between(1, 10_000)
    passes: int = between(1, 100)
    learning_rate: float = positive()
    critic_learning_rate: float = positive()
    rate_decay: float = positive()
    trace: float = between(0, 1)

    def decay(self, iteration: int) -> float:
        """Return the factor on the learning rates in an iteration."""
        return float((1 + iteration / self.rate_decay) ** -0.5)


class Workshop:
    """A learner's means: its actors, its threads, its random stream and its networks' sizes."""

    def __init__(self, actors: Actors, config: SimulatedConfig, context: Context) -> None:
        self.actors, self.config, self.context = actors, config, context
        self.rng, self.moves, self.hands = context.generator(), 0, 0
        self._threads = fitting_threads(context, config.network)

    def signals(self, most: int) -> tuple[int, int]:
        """Return each side's number of signals. A lone player has nobody to share one with."""
        team, adversary = (most if seats > 1 else 1 for seats in self.actors.simulator.members)
        return team, adversary

    def shape(self, signals: int) -> Shape:
        """Return the shape of a network that a seat can play by."""
        simulator, config = self.actors.simulator, self.config
        sizes = input_size(simulator, signals, config.sees_moves), simulator.actions + signals
        return Shape(*sizes, config.hidden, config.network)

    def fitter(self, shape: Shape) -> Fitter:
        """Return a new network with its optimiser."""
        return Fitter(shape, self.context, self.rng)

    def play(self, sides: Mixtures, kept: Sequence[int], exploration: float = 0.0) -> Hands:
        """Play this rank's share of an iteration's hands, each with so many uniform choices."""
        count = self.context.processes.share(self.actors.hands_for(self.config.choices))
        share = min(exploration / self.actors.choices_per_hand, 0.5)
        hands = self.actors.play(sides, count, self.seed(), kept, share)
        self.moves += hands.moves
        self.hands += count
        return hands

    def seed(self) -> int:
        """Draw a seed for some deals."""
        return int(self.rng.integers(2**62))

    def batches(self, rows: int, passes: int | None = None) -> Iterator[Array]:
        """Return the minibatches of one fit."""
        return shuffled(rows, self.config.minibatches, passes or self.config.passes, self.rng)

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Run tasks that change nothing in common, each on a thread if there are several."""
        return self._threads.run(tasks)

    def state_dict(self) -> State:
        """Return the counts of what has been played."""
        return {"hands": self.hands, "moves": self.moves}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self.hands, self.moves = (stored_number(state, key, int) for key in ("hands", "moves"))


class SimulatedLearner(Checkpointed):
    """A subclass does one iteration in `learn`, and names what it must keep in `parts`."""

    def __init__(self, actors: Actors, config: SimulatedConfig, context: Context) -> None:
        self._shop = Workshop(actors, config, context)
        self.iteration, self.rng = 0, self._shop.rng
        if isinstance(game := actors.game, SimulatedGame):
            game.warn()
            if game.is_secret and not config.sees_moves:
                game.warn_once(
                    "This run has algo.sees_moves=false, so a seat cannot see the public moves, "
                    "or its own, that OpenSpiel's tensor leaves out."
                )

    @abstractmethod
    def learn(self) -> dict[str, float]:
        """Do iteration `iteration`, from 1, and return its diagnostics."""

    @abstractmethod
    def mixtures(self) -> Mixtures:
        """Return how the team and the adversary play so far."""

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        diagnostics, ranks = self.learn(), self._shop.context.processes.size
        return diagnostics | {"hands": self._shop.hands * ranks, "moves": self._shop.moves * ranks}

    def strategy(self) -> Any:
        return self._shop.actors.as_strategy(self.mixtures())
