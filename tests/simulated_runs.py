"""Small runs of the learners that see only dealt hands."""

from pubteam_rl import train

LEARNERS = ("ppo", "psro", "deep_cfr", "nfsp")
QUIET = {
    "train.threads": 1,
    "train.progress": False,
    "train.evaluation_growth": 100,
    "baseline.seconds": 0,
    "evaluation.hands": 200,
    "evaluation.response_seconds": 0,
    "wandb.mode": "disabled",
}


def small_run(game, algo, iterations, folder=None, **changes):
    settings = QUIET | {
        "train.iterations": iterations,
        "algo.hidden": [32],
        "algo.choices": 512,
        "algo.minibatches": 2,
    }
    if algo == "psro":
        settings |= {"algo.response_iterations": 2, "algo.table_choices": 256}
    changed = {key.replace("__", "."): value for key, value in changes.items()}
    return train(game, algo, settings | changed, folder)
