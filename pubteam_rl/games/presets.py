"""The files in `conf/game/`, read without Hydra."""

from pubteam_rl.core.schema import CONF, Settings, read_yaml

_FOLDER = CONF / "game"


def preset_names() -> list[str]:
    """Return all that `game=` takes on a command line."""
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def preset(name: str) -> Settings:
    """Return the settings that `game=NAME` composes, less those that the user must give."""
    own = read_yaml(_FOLDER / f"{name}.yaml")
    layers = own.pop("defaults", [])
    settings: Settings = {}
    for layer in layers if "_self_" in layers else [*layers, "_self_"]:
        settings |= own if layer == "_self_" else preset(layer)
    return {key: value for key, value in settings.items() if value != "???"}
