"""Hand changed files to the readers, and score whatever they accept."""

import json
import logging
import random
import shutil
from contextlib import suppress

import numpy as np

from pubteam_rl import UserError, load_export, load_game, load_run, train
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import estimate
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.policy import uniform
from pubteam_rl.storage.plan_writer import export_strategy
from tests.fuzzing.mutations import change_array, change_bytes, change_efg, change_json, dump_json
from tests.games.samples import BLUFF, CIRCLE, FILES

READERS = ("efg", "export", "run", "networks")
ENCODINGS = ["utf-8"] * 8 + ["utf-8-sig", "utf-16", "utf-32-be", "cp1252", "cp932"]
_QUICK = {
    "train.iterations": 3,
    "train.threads": 1,
    "train.progress": False,
    "wandb.mode": "disabled",
}
_NO_DAG = {"algo.signals": 2, "evaluation.max_dag_edges": 0, "evaluation.proof_seconds": 0}
_SMALL_NETWORKS = {
    "algo": {"hidden": [4], "signals": 2, "choices": 64},
    "evaluation": {"hands": 8, "response_seconds": 0},
}


class Fuzzer:
    """A case depends only on its reader and its number, so it can be run again alone."""

    def __init__(self, folder):
        self._case = folder / "case"
        self._case.mkdir()
        self._texts = [BLUFF, CIRCLE % (1, 1), (FILES / "hidden_signal.efg").read_text()]
        self._texts.append((FILES / "random_1.efg").read_text())
        signal = load_game("efg", path=FILES / "hidden_signal.efg", adversary=2)
        kuhn = load_game("kuhn", ranks=3)
        self._runs = []
        # Between them, these store tables of steps, pure and mixed plans, and a certificate.
        for game, algo, settings in (
            (kuhn, "cfr", {}),
            (kuhn, "no_coordination", {}),
            (signal, "column_generation", {}),
            (kuhn, "signal_cfr", _NO_DAG),
        ):
            run = train(game, algo, _QUICK | settings, folder / algo)
            export_strategy(folder / algo / "export.json", Evaluator(game), run.strategy, 0)
            self._runs.append((game, folder / algo))
        simulated = load_game("tiny_bridge")
        train(simulated, "ppo", _QUICK | _SMALL_NETWORKS, folder / "ppo")
        self._simulated, self._actors = (simulated, folder / "ppo"), RolloutWorkers(simulated)

    def accepts(self, reader, number):
        """Return whether a case ends in a result. Any error but a `UserError` is raised."""
        rng = random.Random(f"{reader} {number}")
        logging.disable(logging.WARNING)
        try:
            with suppress(UserError):
                self._score(*getattr(self, f"_{reader}")(rng))
                return True
            return False
        except Exception as error:
            error.add_note(f"Run it again with: python -m tests.fuzzing --case {reader} {number}")
            raise
        finally:
            logging.disable(logging.NOTSET)

    def _score(self, game, strategy):
        """What is accepted must be a game and a strategy, whose figures are then in order."""
        if isinstance(game, SimulatedGame):
            assert np.isfinite(estimate(self._actors, strategy, 4, 0)).all()
            return
        certified = any(getattr(policy, "certificate", None) is not None for policy in strategy)
        evaluator = Evaluator(game, max_dag_edges=0) if certified else Evaluator(game)
        scores, (least, most) = evaluator.evaluate(strategy), game.payoff_range
        slack = 1e-9 * max(abs(least), abs(most), 1e-300)
        for low, high in (least, most), (scores.lower_bound, scores.upper_bound):
            assert low - slack <= scores.team_value <= high + slack, scores

    def _efg(self, rng):
        text = _repeated(change_efg, rng.choice(self._texts), rng)
        data = text.encode(rng.choice(ENCODINGS), "replace")
        path = self._write("game.efg", data, rng)
        encoding = rng.choice([None] * 8 + ENCODINGS[-5:])
        adversary = rng.choice([0, 1, 1, [1, 2]])
        return load_game("efg", path=path, adversary=adversary, encoding=encoding), (uniform,) * 2

    def _export(self, rng):
        game, folder = rng.choice(self._runs)
        data = json.loads((folder / "export.json").read_text())
        if rng.random() < 0.5:
            data.pop("fingerprint", None)
        path = self._write("export.json", dump_json(_repeated(change_json, data, rng), rng), rng)
        return load_export(path, rng.choice([None, None, game, self._runs[0][0]]))

    def _run(self, rng):
        return self._changed_run(*rng.choice(self._runs), rng)

    def _networks(self, rng):
        return self._changed_run(*self._simulated, rng)

    def _changed_run(self, game, folder, rng):
        for name in ("run.json", "strategy.npz", "result.json"):
            shutil.copy(folder / name, self._case)
        if rng.random() < 0.3:
            data = json.loads((folder / "run.json").read_text())
            if rng.random() < 0.5:  # most other settings are not read
                data["settings"]["game"] = change_json(data["settings"]["game"], rng)
            else:
                data = _repeated(change_json, data, rng)
            self._write("run.json", dump_json(data, rng), rng)
        else:
            self._change_archive(self._case / "strategy.npz", rng)
        return load_run(self._case, rng.choice([None, game]))

    def _change_archive(self, path, rng):
        """Write the archive anew, so that its checksums hold."""
        with np.load(path) as stored:
            arrays = dict(stored)
        if rng.random() < 0.3:
            index = _repeated(change_json, json.loads(arrays["index"].tobytes()), rng)
            arrays["index"] = np.frombuffer(dump_json(index, rng), np.uint8)
        else:
            for name in rng.sample(sorted(arrays), rng.randint(1, 2)):
                arrays[name] = change_array(arrays[name], rng)
        np.savez(path, **arrays)
        self._write(path.name, path.read_bytes(), rng)

    def _write(self, name, data, rng):
        (self._case / name).write_bytes(change_bytes(data, rng) if rng.random() < 0.1 else data)
        return self._case / name


def _repeated(change, sample, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        sample = change(sample, rng)
    return sample
