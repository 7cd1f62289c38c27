"""Paths on the command line mean what they would mean to the shell."""

import os
import re
from contextlib import suppress
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from pubteam_rl.core.schema import Settings
from pubteam_rl.evaluation.opponents.catalog import REFERENCES
from pubteam_rl.training.config import lookup, merged, nested

_PATHS = ("game.path", "algo.warm_start", "resume", "run", "against", "policy", "export")
_KEYWORDS = {"policy": ("uniform",), "against": ("uniform", *REFERENCES)}
_FOLDERS = ("hydra.run.dir", "hydra.sweep.dir")


def readable(override: str) -> str:
    """Expand `~` in an override, and quote a path that Hydra's grammar would refuse."""
    key, _, value = override.partition("=")
    if key.lstrip("+") not in (*_PATHS, *_FOLDERS) and not re.match("['\"]?~/", value):
        return override
    value = re.sub(r"(^|,)(['\"]?)(~[^/,'\"]*)", _expanded, value)
    with suppress(HydraException):
        OverridesParser.create().parse_overrides([f"{key}={value}"])
        return f"{key}={value}"
    items = (re.sub(r"^(['\"])(.*)\1$", r"\2", item) for item in value.split(","))
    return f"{key}=" + ",".join(QuotedString(item, Quote.single).with_quotes() for item in items)


def _expanded(found: re.Match[str]) -> str:
    return found[1] + found[2] + os.path.expanduser(found[3])


def located(settings: Settings, typed_in: str) -> Settings:
    """Return settings whose paths hold wherever the job runs, given the command's own folder."""
    moved = os.getcwd() != typed_in  # by hydra.job.chdir
    for key in _PATHS:
        value = lookup(settings, key)
        users_own = "." in key and lookup(settings, f"{key.partition('.')[0]}.name") == "custom"
        keyword = value in _KEYWORDS.get(key, ())
        # A sweep's folders are named by numbers, which Hydra reads as such.
        if type(value) in (str, int) and not users_own and not keyword:
            path = os.path.expanduser(str(value))
            # A run records its game's whole path, and a resumed one is compared with that.
            whole = moved or key == "game.path"
            settings = merged(settings, nested(key, str(Path(typed_in, path)) if whole else path))
    return settings
