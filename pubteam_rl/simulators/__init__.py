"""Deal and step a batch of episodes of any game, and say what each seat observes."""

from pubteam_rl.games import TEAM, Game
from pubteam_rl.games.batched import UsersBatchedGame
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.simulators.compiled.adapter import CompiledSimulator
from pubteam_rl.simulators.openspiel import SpielSimulator
from pubteam_rl.simulators.simulator import Simulator
from pubteam_rl.simulators.tree import ListedSimulator

_UNSTATED = 1e15  # a game that does not know its payoffs' range gives this


def simulator_for(game: Game, engine: str | None = None) -> Simulator:
    """Return the back end that deals a game: on its own engine, unless another is named."""
    if isinstance(game, SimulatedGame):
        return SpielSimulator(game).on_engine(engine or game.engine)
    if isinstance(game, UsersBatchedGame):
        return CompiledSimulator(game.rules).on_engine(engine or game.engine)
    return ListedSimulator(game)


def payoff_limits(game: Game) -> tuple[float, float] | None:
    """Return limits to the team's payoff, if the game states any."""
    if not isinstance(game, SimulatedGame):
        return None if isinstance(game, UsersBatchedGame) else game.payoff_range
    least, most, seats = game.spiel.min_utility(), game.spiel.max_utility(), game.members[TEAM]
    if game.pays_margin:
        least, most = least - most, most - least
    return (seats * least, seats * most) if most - least < _UNSTATED else None
