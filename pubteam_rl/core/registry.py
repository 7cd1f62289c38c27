"""The algorithms that `algo=` names. A new one takes its file, its YAML and a line here."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_type_hints

from pubteam_rl.core.schema import CONF

# What a game can offer: sampled episodes (of a compiled card game, or of any), its whole public
# tree, or poker's ranges of hands.
View = Literal["cards", "simulator", "tree", "ranges"]


@dataclass(frozen=True)
class Variant:
    """One way to run an algorithm. It is made as `Class(game, config, context)`.

    Attributes:
        name: `algo.name`.
        path: `module:Class`, under `algorithms`. The first folder names the variant.
        needs: the view of the game that it works on.
        heads: the values of `algo.head` that stand for it. The first is what `auto` takes.
        exact: it is given the game's `Evaluator` in place of the game, and proves baselines.
        one_step: it solves the game in its only iteration.
    """

    name: str
    path: str
    needs: View
    heads: tuple[str, ...] = ()
    exact: bool = False
    one_step: bool = False

    @property
    def family(self) -> str:
        """Its folder of `algorithms`."""
        return self.path.partition(".")[0]

    @property
    def folder(self) -> str:
        """The innermost folder of its module."""
        return self.path.split(".")[-2]

    @property
    def title(self) -> str:
        """Its name for people."""
        return f"{self.name} ({self.family} variant)" if self.heads else self.name

    @property
    def file(self) -> Path:
        """All its settings. An algorithm's first variant has the file that `algo=` composes."""
        folder = "" if self == variants_of(self.name)[0] else self.folder
        folder = "cards" if self.needs == "cards" else folder
        return CONF / "algo" / folder / f"{self.name}.yaml"

    def load(self) -> tuple[Any, Any]:
        """Import its class, and return that with the dataclass of its settings."""
        module, _, name = self.path.partition(":")
        algorithm = getattr(import_module(f"pubteam_rl.algorithms.{module}"), name)
        return algorithm, get_type_hints(algorithm.__init__)["config"]


_BELIEF_HEADS = "autoregressive", "independent"
VARIANTS = (
    Variant("deep_cfr", "belief.deep_cfr:DeepCfr", "tree", _BELIEF_HEADS),
    Variant("deep_cfr", "signal.deep_cfr:SignalDeepCfr", "tree", ("signal",)),
    Variant("deep_cfr", "sampled.deep_cfr:DeepCfr", "simulator", ("signal",)),
    Variant("nfsp", "belief.nfsp:Nfsp", "tree", _BELIEF_HEADS),
    Variant("nfsp", "signal.nfsp:SignalNfsp", "tree", ("signal",)),
    Variant("nfsp", "sampled.nfsp:Nfsp", "simulator", ("signal",)),
    Variant("ppo", "sampled.ppo:Ppo", "simulator"),
    Variant("psro", "sampled.psro:Psro", "simulator"),
    Variant("deep_cfr", "sampled.deep_cfr:DeepCfr", "cards", ("signal",)),
    Variant("nfsp", "sampled.nfsp:Nfsp", "cards", ("signal",)),
    Variant("ppo", "sampled.ppo:Ppo", "cards"),
    Variant("cfr", "tabular.cfr:Cfr", "tree", exact=True),
    Variant("lp", "tabular.lp:LinearProgram", "tree", exact=True, one_step=True),
    Variant("column_generation", "tabular.column_generation:ColumnGeneration", "tree", exact=True),
    Variant("joint_search", "tabular.joint_search:JointSearch", "tree", exact=True),
    Variant("signal_cfr", "tabular.signal_cfr:SignalCfr", "tree", exact=True),
    Variant("signal_cfr", "tabular.holdem.signal_cfr:HoldemSignalCfr", "ranges"),
    Variant("no_coordination", "tabular.no_coordination:NoCoordination", "tree"),
    Variant("no_coordination", "tabular.holdem.no_coordination:HoldemNoCoordination", "ranges"),
)


def variants_of(name: object) -> list[Variant]:
    """Return an algorithm's variants. A user's own has none."""
    return [variant for variant in VARIANTS if variant.name == name]


def algorithm_names(*views: View) -> list[str]:
    """Return the algorithms that work on one of these views, or else all."""
    return list(dict.fromkeys(v.name for v in VARIANTS if v.needs in views or not views))
