"""Pick the form of a learner that suits the game, with that form's own settings.

`conf/algo/` holds the settings of the learners that walk beliefs. Each other form has a whole set
in `conf/forms/`, which takes their place, apart from what the user has changed.
"""

from collections.abc import Collection

from pubteam_rl.algorithms.tabular.baseline import suited_solver
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import CONF, Settings, read_yaml
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.games import Game
from pubteam_rl.training.config import default_settings

BELIEF_HEADS = ("autoregressive", "independent")
HEADS = ("auto", *BELIEF_HEADS, "signal")
# Past this many edges in a belief DAG, the signal head measured better: see docs/signal-head.md.
_AUTOREGRESSIVE_EDGES = 2_000_000


def choose_form(settings: Settings, given: Collection[str], game: Game) -> Settings:
    """Return the settings with `algo.head` decided. `given` holds the keys that the user set."""
    algo, name = settings["algo"], settings["algo"].get("name")
    if name == "solver":
        return _with_solver(settings, given, game)
    if name not in ("deep_cfr", "nfsp"):
        return settings
    head, base = algo.get("head"), default_settings("", name)["algo"]
    require(head in HEADS, f"algo.head must be one of {', '.join(HEADS)}, not {head!r}")
    named = {key.split(".")[1] for key in given if key.startswith("algo.")}
    changed = {k: v for k, v in algo.items() if k in named or k not in base or v != base[k]}
    changed = {k: v for k, v in changed.items() if k not in ("name", "head")}
    if changed.get("signals") is None:
        changed.pop("signals", None)
    simulated = game.mode == "simulated"
    if simulated:
        require(head not in BELIEF_HEADS, f"a simulated game takes algo.head=signal, not {head}")
        head = "signal"
    if head == "auto":
        head = _pick_head(name, changed, base, game)
    if head != "signal":
        require("signals" not in changed, f"algo.signals needs algo.head=signal, not {head}")
        own = {key: value for key, value in algo.items() if key != "signals"}
        return settings | {"algo": own | {"head": head}}
    form = _form(name, "simulated" if simulated else "signal")
    owner = f"{name} on a simulated game" if simulated else "the signal head"
    for key in changed:
        require(key in form, f"{owner} has no algo.{key}: it has {', '.join(form)}")
    return settings | {"algo": {"name": name, "head": head} | form | changed}


def _with_solver(settings: Settings, given: Collection[str], game: Game) -> Settings:
    """Put the solver that suits the game in the place of `algo=solver`."""
    require(len(settings["algo"]) == 1, "algo=solver has no settings: name the solver to set its")
    name = suited_solver(game, settings["evaluation"]["max_dag_edges"])
    own, usual = default_settings("", name), default_settings("", "solver")["train"]
    kept = {k: v for k, v in settings["train"].items() if f"train.{k}" in given or v != usual[k]}
    return settings | {"algo": own["algo"], "train": own["train"] | kept}


def _pick_head(name: str, changed: Settings, base: Settings, game: Game) -> str:
    """A setting that only one head has asks for that head. Otherwise the game's size decides."""
    if "signals" in changed or changed.keys() - base.keys():
        return "signal"
    large = max(map(estimate_edges, both_sides(game))) > _AUTOREGRESSIVE_EDGES
    return "signal" if large and changed.keys() <= _form(name, "signal").keys() else BELIEF_HEADS[0]


def _form(name: str, form: str) -> Settings:
    return read_yaml(CONF / "forms" / f"{name}_{form}.yaml")
