from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.solvers.lp import LinearProgram


def solve(game):
    """Return the LP's strategy and its value, which both best responses confirm."""
    evaluator = Evaluator(game)
    solver = LinearProgram(evaluator)
    solver.advance()
    scores = evaluator.evaluate(solver.strategy())
    assert scores.exploitability < 1e-7
    return solver.strategy(), scores.team_value
