"""The other libraries, each with its settings. They need the `benchmarks` extra."""

import os
import tempfile
import time
from collections.abc import Callable
from typing import Any

import pyspiel

from benchmarks.harness import Figures, seed

LEDUC = "leduc_poker(suit_isomorphism=True)"


def _exploitability(game: Any, probabilities: Callable[[Any], dict[int, float]]) -> float:
    from open_spiel.python import policy
    from open_spiel.python.algorithms import exploitability

    def over_legal(state: Any) -> dict[int, float]:
        given = probabilities(state)
        return {action: p / sum(given.values()) for action, p in given.items()}

    return float(
        exploitability.exploitability(game, policy.tabular_policy_from_callable(game, over_legal))
    )


def deep_cfr(seconds: float) -> Figures:
    """OpenSpiel's PyTorch Deep CFR. The last twentieth of the time goes to its policy network."""
    from open_spiel.python.pytorch.deep_cfr import DeepCFRSolver

    game = pyspiel.load_game(LEDUC)
    solver = DeepCFRSolver(
        game,
        policy_network_layers=(64, 64, 64),
        advantage_network_layers=(64, 64, 64),
        num_iterations=1,
        num_traversals=300,
        learning_rate=1e-3,
        batch_size_advantage=1024,
        batch_size_strategy=1024,
        advantage_network_train_steps=200,
        policy_network_train_steps=1,
        reinitialize_advantage_networks=False,
        seed=seed(),
    )
    start, iterations = time.monotonic(), 0
    while time.monotonic() - start < 0.95 * seconds:
        solver.solve()
        iterations += 1
    end = time.monotonic() + 0.05 * seconds
    while time.monotonic() < end:
        solver._learn_strategy_network()
    work = {"seconds": time.monotonic() - start, "iterations": iterations}
    return {"exploitability": _exploitability(game, solver.action_probabilities)} | work


def nfsp(seconds: float) -> Figures:
    """OpenSpiel's PyTorch NFSP, as in its Leduc example but with Adam, which suits a short run."""
    from open_spiel.python import rl_environment
    from open_spiel.python.pytorch.nfsp import MODE, NFSP

    env = rl_environment.Environment(pyspiel.load_game(LEDUC))
    env.seed(seed())
    agents = [
        NFSP(
            player,
            env.observation_spec()["info_state"][0],
            env.action_spec()["num_actions"],
            hidden_layers_sizes=[128],
            reservoir_buffer_capacity=2_000_000,
            anticipatory_param=0.1,
            optimizer_str="adam",
            rl_learning_rate=0.003,
            sl_learning_rate=0.003,
            replay_buffer_capacity=200_000,
            update_target_network_every=19_200,
            epsilon_decay_duration=20_000_000,
            epsilon_start=0.06,
            epsilon_end=0.001,
            seed=2 * seed() + player,
        )
        for player in range(2)
    ]
    start, episodes = time.monotonic(), 0
    while time.monotonic() - start < seconds:
        step = env.reset()
        while not step.last():
            step = env.step([agents[step.observations["current_player"]].step(step).action])
        for agent in agents:
            agent.step(step)
        episodes += 1

    def average(state: Any) -> dict[int, float]:
        player, legal = state.current_player(), state.legal_actions()
        seen = {"info_state": [state.information_state_tensor()] * 2, "legal_actions": [legal] * 2}
        step = rl_environment.TimeStep(seen | {"current_player": player}, None, None, None)
        with agents[player].temp_mode_as(MODE.AVERAGE_POLICY):
            probabilities = agents[player].step(step, is_evaluation=True).probs
        return {action: float(probabilities[action]) for action in legal}

    work = {"seconds": seconds, "episodes a second": episodes / seconds}
    return {"exploitability": _exploitability(env.game, average)} | work


def solve(
    iterate: Callable[[], Any],
    score: Callable[[], float],
    target: float,
    cutoff: float,
    due: float = 1.0,
) -> Figures:
    """Time the iterations alone, up to the target or the cutoff.

    Scoring starts at iteration `due`, and comes again after every 5% more.
    """
    spent, iterations = 0.0, 0
    while True:
        start = time.perf_counter()
        iterate()
        spent, iterations = spent + time.perf_counter() - start, iterations + 1
        if iterations >= due or spent >= cutoff:
            due, reached = iterations * 1.05, score()
            if reached <= target or spent >= cutoff:
                return {"seconds": spent, "iterations": iterations, "exploitability": reached}


def spiel_cfr_plus(game: Any, target: float, cutoff: float, due: float = 1.0) -> Figures:
    """OpenSpiel's C++ CFR+, on a game or the name of one."""
    game = pyspiel.load_game(game) if isinstance(game, str) else game
    solver = pyspiel.CFRPlusSolver(game)

    def score() -> float:
        return float(pyspiel.exploitability(game, solver.average_policy()))

    return solve(solver.evaluate_and_update_policy, score, target, cutoff, due)


def lite_efg(variant: str, target: float) -> Figures:
    """LiteEFG's DCFR or CFR+ with full traversals, each with the average that it recommends."""
    import LiteEFG
    from LiteEFG.baselines import DCFR, CFRplus

    with tempfile.TemporaryDirectory() as home:
        os.environ["HOME"] = home  # it writes each game under the home folder
        env = LiteEFG.OpenSpielEnv(pyspiel.load_game(LEDUC), traverse_type="Enumerate")
    graph = DCFR.graph() if variant == "dcfr" else CFRplus.graph()
    env.set_graph(graph)
    own_average = variant == "dcfr"
    strategy = graph.current_strategy(*["average-iterate"] * own_average)

    def iterate() -> None:
        graph.update_graph(env)
        if not own_average:
            env.update_strategy(strategy)

    def score() -> float:
        if own_average:
            env.update_strategy(strategy)
        kind = "last-iterate" if own_average else "linear-avg-iterate"
        return float(sum(env.exploitability(strategy, kind))) / 2

    return solve(iterate, score, target, 60)
