"""Which tabular algorithm suits a game."""

from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.games import Game

LP_EDGES = 150_000
SEQUENCES_FOR_COLUMNS = 1_000


def suited_solver(game: Game, max_dag_edges: int) -> str:
    """Name the solver that is likely to prove the most, without building a DAG."""
    team, adversary = both_sides(game)
    if not adversary.members:
        return "joint_search"
    edges = [estimate_edges(side) for side in (team, adversary)]
    fits = max(edges) <= max_dag_edges
    if fits and sum(edges) <= LP_EDGES:
        return "lp"
    if team.sequences.first[-1] <= SEQUENCES_FOR_COLUMNS and len(adversary.members) == 1:
        return "column_generation"
    return "cfr" if fits else "signal_cfr"
