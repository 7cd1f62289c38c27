"""Fill numba's cache, so that the tests' workers do not each compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from pubteam_rl import evaluate, load_game, train

QUICK = {"train.iterations": 2, "train.progress": False, "wandb.mode": "disabled"}
QUICK |= {"baseline.seconds": 0, "evaluation.proof_seconds": 0.1, "train.threads": 1}
# The two lists have few kernels in common, once CFR has compiled those that all runs need.
SOLVERS = [
    ("kuhn", "column_generation", {}),
    ("kuhn", "no_coordination", {}),
    ("kuhn", "signal_cfr", {"evaluation.max_dag_edges": 0}),
    ("simple_bidding", "joint_search", {}),
    ("rhode_island", "signal_cfr", {"evaluation.response_seconds": 0.1}),  # vectors of 8 and of 1
    ("rhode_island", "signal_cfr", {"algo.buckets": 2, "evaluation.response_seconds": 0}),
]
CARDS = {"algo.choices": 256, "evaluation.hands": 20, "evaluation.response_seconds": 0}
LEARNERS = [
    ("kuhn", "deep_cfr", {}),
    ("kuhn", "deep_cfr", {"algo.head": "signal"}),
    ("kuhn", "nfsp", {"algo.backup": "sampled"}),
    ("kuhn", "ppo", {}),
    *((game, "ppo", CARDS) for game in ("euchre", "spades", "dou_dizhu")),
]


def train_each(runs):
    for game, algo, settings in runs:
        sizes = {"ranks": 3} if game == "rhode_island" else {}
        loaded = load_game(game, **sizes)
        run = train(loaded, algo, QUICK | settings)
        if "algo.buckets" in settings:
            searched = {"search.iterations": 1, "evaluation.response_seconds": 0}
            evaluate(loaded, run.strategy, settings=searched)


if __name__ == "__main__":
    train_each([("kuhn", "cfr", {})])
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        learners = pool.submit(train_each, LEARNERS)
        train_each(SOLVERS)
        learners.result()
