"""The reference opponents' strength, against trivial players and each other.

Run `python -m benchmarks.card_opponents`.
"""

import numpy as np
import pyspiel

from pubteam_rl.core.arrays import Array
from pubteam_rl.evaluation.estimates import Estimate
from pubteam_rl.evaluation.opponents.duplicate import duplicate
from pubteam_rl.evaluation.opponents.ismcts import IsmctsBot
from pubteam_rl.evaluation.opponents.players import (
    bids_three,
    rules_bot,
    rules_player,
    uniform_player,
)
from pubteam_rl.evaluation.opponents.rlcard_agent import RlcardPlayer
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu
from pubteam_rl.simulators.compiled.euchre.game import Euchre
from pubteam_rl.simulators.compiled.spades.game import Spades


def rules(deals: int = 50_000) -> None:
    """Play each game's rules against trivial players."""
    euchre, spades, dou_dizhu = Euchre(), Spades(margin=True), DouDizhu(imposed=1)
    for game, trivial in ((euchre, uniform_player), (spades, uniform_player), (spades, bids_three)):
        value = duplicate(game, rules_player(game), trivial(game, 0), deals, 0)["value"]
        _report(f"{game.name}: rules against {trivial.__name__}", {"points a hand": value / 2})
    figures = duplicate(dou_dizhu, rules_player(dou_dizhu), uniform_player(dou_dizhu, 0), deals, 0)
    _report("dou_dizhu: rules against uniform_player", figures)


def rlcard(deals: int = 20_000) -> None:
    """Play uniform play and the rules against RLCard's agent, by DouZero's method."""
    game = DouDizhu(imposed=1)
    for name, player in (("uniform play", uniform_player(game, 0)), ("rules", rules_player(game))):
        agent = RlcardPlayer(0)
        _report(f"dou_dizhu: {name} against RLCard", duplicate(game, player, agent, deals, 0))
        print(f"  its illegal moves: {agent.illegal_moves:,} in {agent.decisions:,} decisions")


def ismcts(deals: int = 200) -> None:
    """Play the Euchre rules against ISMCTS with 1,000 simulations, with and without its peek."""
    spiel = pyspiel.load_game("euchre")
    for peeks in (False, True):
        bots, points = (rules_bot(spiel), IsmctsBot(0, peeks=peeks)), np.zeros(deals)
        for deal, outcomes in enumerate(Euchre().shuffle(deals, np.random.default_rng(0)).tolist()):
            for seat in range(2):
                state = spiel.new_initial_state()
                for outcome in outcomes:
                    state.apply_action(outcome)
                while not state.is_terminal():
                    state.apply_action(bots[(state.current_player() + seat) % 2].step(state))
                points[deal] += state.returns()[seat] / 2
        _report(f"euchre: rules against ISMCTS, {peeks=}", {"points a hand": points})


def _report(match: str, figures: dict[str, Array]) -> None:
    found = {name: Estimate.of(by_deal) for name, by_deal in figures.items()}
    print(match, *(f"{k} {e.value:.3f} ± {e.error:.3f}" for k, e in found.items()), sep="; ")


if __name__ == "__main__":
    rules()
    rlcard()
    ismcts()
