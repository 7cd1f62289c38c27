from pubteam_rl import train
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.lp import LinearProgram, LpConfig
from pubteam_rl.evaluation.evaluator import Evaluator

SOLVERS = {
    "lp": ("lp", {}),
    "cfr": ("cfr", {}),
    "column_generation": ("column_generation", {}),
    "integer_program": ("column_generation", {"evaluation.max_dag_edges": 0}),
}


def solve(game):
    """Return the LP's strategy and its value, which both best responses confirm."""
    evaluator = Evaluator(game)
    solver = LinearProgram(evaluator, LpConfig("lp"), Context())
    solver.advance()
    scores = evaluator.evaluate(solver.strategy())
    assert scores.exploitability < 1e-7
    return solver.strategy(), scores.team_value


def run_solver(game, solver, settings=None):
    """Return the figures of one of the `SOLVERS`, with no help from a baseline."""
    algo, own = SOLVERS[solver]
    quiet = {"baseline.seconds": 0, "train.progress": False, "train.iterations": 20_000}
    return train(game, algo, quiet | own | (settings or {})).figures
