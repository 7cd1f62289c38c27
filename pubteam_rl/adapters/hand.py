"""One hand of the folded game, played a step at a time, and what an agent sees of a step."""

from collections.abc import Callable
from functools import partial

import numpy as np
from gymnasium import spaces

from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps, first_steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.envs.folded import FoldedEnv
from pubteam_rl.games import Game
from pubteam_rl.models.features import StepEncoder
from pubteam_rl.policies.policy import Policy

# Maps observations [B, F] and masks [B, A] to probabilities [B, A], or to actions [B].
Agent = Callable[[Array, Array], Array]


def require_no_rendering(render_mode: str | None) -> None:
    """Both libraries' makers pass `render_mode`. No card is dealt, so there is nothing to draw."""
    require(render_mode is None, f"render_mode must be None, not {render_mode!r:.80}")


class Hand:
    """Each prescription is made one private state at a time, so an action is a small number.

    Attributes:
        step: the step that awaits an action, as a batch of one, or None once the hand is over.
        payoff: the team's, from then on.
    """

    def __init__(self, game: Game) -> None:
        require(
            isinstance(game, Game),
            f"the adapters need a listed game from load_game, not a {type(game).__name__}",
        )
        self._env = FoldedEnv(game, 1, split_beliefs=True)
        self.sides = self._env.sides
        self._prescription = np.zeros((1, game.max_states), np.int64)
        self.step: Steps | None = None
        self.payoff = 0.0

    def deal(self, rng: np.random.Generator) -> None:
        """Start a hand, whose chance comes from `rng`."""
        self._env.rng = rng
        self._seen, self.payoff, self._over = self._env.reset(), 0.0, False
        self._go_on()

    def play(self, action: int) -> None:
        """Give the waiting step a legal action."""
        assert self.step is not None
        self._prescription[0, self.step.cursors[0]] = action
        self.step = self.step.after(np.array([action]))[0]
        if not len(self.step):
            self._submit()
            self._go_on()

    def _submit(self) -> None:
        self._seen, rewards, done = self._env.step(self._prescription)
        self.payoff, self._over = self.payoff + float(rewards[0]), bool(done[0])

    def _go_on(self) -> None:
        """Pass the moves that offer no choice."""
        while not self._over:
            if (mover := self._env.to_move[0]) >= 0:
                seen = self._seen[mover]
                self.step = first_steps(seen.side, seen.nodes, seen.marks)[0]
                if len(self.step):
                    return
            self._submit()
        self.step = None


class Lens:
    """What one side's agent sees: the features of the built-in networks, and the legal actions.

    The features are padded with zeros to `width`.
    """

    def __init__(self, side: Side, width: int = 0) -> None:
        game = side.game
        self._side, self._encoder = side, StepEncoder(side)
        self.size = max(width, self._encoder.size)
        # Beliefs average the traits, so no feature is larger than these, but for rounding.
        parts = game.public_features(), game.state_traits()
        bound = 1.001 * max(float(np.abs(part).max(initial=1)) for part in parts)
        self.features = spaces.Box(-bound, bound, (self.size,), np.float32)
        self.actions: spaces.Discrete[np.int64] = spaces.Discrete(game.num_actions)

    def see(self, step: Steps | None) -> tuple[Array, Array]:
        """Return features [F] and a mask [A]. With no step of its own, zeros and action 0."""
        if step is None or step.side is not self._side:
            mask = np.arange(self._side.game.num_actions) == 0
            return np.zeros(self.size, np.float32), mask.astype(np.int8)
        return self._encode(step)[0], step.legal[0].astype(np.int8)

    def checked(self, action: object) -> int:
        """Refuse what lies outside the action space."""
        number = np.asarray(action)
        require(
            number.shape == () and number.dtype.kind in "iu" and 0 <= number < self.actions.n,
            f"an action is a whole number from 0 to {self.actions.n - 1}, not {action!r}",
        )
        return int(number)

    def policy(self, agent: Agent) -> Policy:
        """Return the policy that an agent plays."""
        return partial(self._ask, agent)

    def _encode(self, steps: Steps) -> Array:
        features = self._encoder(steps)[0]
        padding = self.size - features.shape[1]
        return np.pad(features, ((0, 0), (0, padding))) if padding else features

    def _ask(self, agent: Agent, steps: Steps) -> Array:
        self._side.owner.require(steps.side.owner)
        legal = steps.legal
        answer = np.asarray(agent(self._encode(steps), legal.astype(np.int8)))
        if answer.shape == (len(steps),):
            answer = answer[:, None] == np.arange(legal.shape[1])
        require(
            answer.shape == legal.shape,
            f"an agent returns probabilities {legal.shape} or actions, not {answer.shape}",
        )
        chances = np.where(legal, answer, 0.0)
        # As in the Gymnasium environment, an illegal action is played as the first legal one.
        chances[np.arange(len(steps)), legal.argmax(axis=1)] += (answer * ~legal).sum(axis=1)
        return chances
