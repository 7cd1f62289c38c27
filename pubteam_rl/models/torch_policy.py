"""Make a PyTorch module the policy of every seat."""

from torch import nn

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.envs.episodes import Decisions
from pubteam_rl.envs.team_env import TeamEnv
from pubteam_rl.games import Game
from pubteam_rl.models.dense_network import DenseNetwork
from pubteam_rl.models.seat_network import SeatNetwork
from pubteam_rl.models.seat_policy import NetworkPolicy, Rule, softmax


class TorchPolicy:
    """Plays the softmax of a module's legal logits, and follows the module as it is trained.

    Args:
        module: maps float32 [B, env.observation_size] to logits [B, env.num_actions].
    """

    def __init__(self, module: nn.Module, env: TeamEnv) -> None:
        require(
            isinstance(module, nn.Module) and isinstance(env, TeamEnv),
            "TorchPolicy takes a torch.nn.Module and a TeamEnv, "
            f"not a {type(module).__name__} and a {type(env).__name__}",
        )
        self.module, self.env = module, env
        if isinstance(network := self._network(), DenseNetwork):
            network.try_out()
            self.frozen()

    @property
    def game(self) -> Game:
        """The game that it plays."""
        return self.env.game

    def probabilities(self, decisions: Decisions) -> Array:
        """Return those of some sparse decisions' legal actions [E], with no gradient."""
        scores = self._network().read(decisions.observation, decisions.legal)
        return softmax(decisions.legal, scores)

    def frozen(self, rule: Rule = softmax) -> NetworkPolicy:
        """Return a copy on the CPU, which later training leaves alone, to play by some rule."""
        try:
            stamp = self.env.workers.simulator.stamp
            return NetworkPolicy(self._network(), self.env.signals, rule, stamp)
        except (TypeError, RuntimeError) as error:
            cause = " ".join(str(error).split())
            name = type(self.module).__name__
            raise UserError(f"copy.deepcopy fails on the module {name}: {cause:.300}") from error

    def state_dict(self) -> State:
        """Return the module's."""
        return self.module.state_dict()

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self.module.load_state_dict(state)

    def _network(self) -> SeatNetwork | DenseNetwork:
        module = self.module
        return module if isinstance(module, SeatNetwork) else DenseNetwork(module, self.env.spaces)
