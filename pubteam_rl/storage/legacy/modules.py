"""Let the module paths of earlier releases be imported: users' own pickles name them."""

import json
from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "pubteam_rl."


@cache
def _moved() -> dict[str, str]:
    """Return today's place of each module that is gone, and of some names: `module:name`."""
    return json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))


class MovedModules:
    """A finder and loader for `sys.meta_path`. Python asks it only for what has no file."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Answer for a module that has moved, and for the packages that held one."""
        own = name.removeprefix(_PREFIX)
        if own == name or not any(f"{old}.".startswith(f"{own}.") for old in _moved()):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for an ordinary, empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Have the module pass on each request for a name."""
        vars(module)["__getattr__"] = partial(_find, module.__name__.removeprefix(_PREFIX))


def _find(module: str, name: str) -> Any:
    home = _moved().get(f"{module}:{name}") or _moved().get(module)
    if home is None or name.startswith("__"):
        raise AttributeError(f"module {_PREFIX + module!r} has no attribute {name!r}")
    home, _, renamed = home.partition(":")
    return getattr(import_module(_PREFIX + home), renamed or name)
