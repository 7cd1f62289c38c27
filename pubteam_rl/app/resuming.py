"""The settings with which a run goes on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pubteam_rl.app.config import Settings, default_settings, lookup, merged, nested
from pubteam_rl.app.run_folder import read_settings
from pubteam_rl.errors import require

# Changing anything else would make it another experiment.
_ADJUSTABLE = ("train", "evaluation", "baseline", "wandb", "device", "resume")


def resumed_settings(folder: Path, changes: Mapping[str, Any]) -> Settings:
    """Return a run's own settings, with changes given by their dotted keys."""
    stored = read_settings(folder)
    # Settings that are newer than the run take their defaults.
    settings = merged(default_settings(stored["game"]["name"], stored["algo"]["name"]), stored)
    for key, new in changes.items():
        if key.split(".")[0] in _ADJUSTABLE:
            settings = merged(settings, nested(key, new))
        else:
            old = lookup(settings, key)
            message = f"a resumed run keeps its settings: {key} is {old!r}, and cannot be {new!r}"
            require(old in (new, [new]), message)
    return settings | {"resume": str(folder)}
