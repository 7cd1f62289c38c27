"""Where Hydra stops: it composes the settings, and plain dictionaries go on from here."""

import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from pubteam_rl.cli.messages import plain_errors, show_messages
from pubteam_rl.errors import UserError
from pubteam_rl.games import Game
from pubteam_rl.games.custom import game_from_settings
from pubteam_rl.schema import Settings
from pubteam_rl.training.config import CONF
from pubteam_rl.training.interrupts import Interrupted


def _run_dir(resume: object, fresh: str) -> str:
    """A resumed run stays in its folder. If that is no folder, the job says so, and not Hydra."""
    return str(resume) if resume is not None and os.path.isdir(str(resume)) else fresh


OmegaConf.register_new_resolver("run_dir", _run_dir, replace=True)


def launch(job: Callable[[DictConfig], Any], config_name: str) -> None:
    """Run a job, or a sweep of them, from the command line."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then hands errors on, and does not print them
    with plain_errors(), _explained():
        hydra.main(str(CONF), config_name, version_base="1.3")(job)()


@contextmanager
def job_folder() -> Iterator[Path]:
    """Yield the folder that Hydra has made for a job, and remove it if the job leaves it empty."""
    show_messages()  # a launcher may have started a new process
    folder = Path(HydraConfig.get().runtime.output_dir)
    # A sweep's other jobs must go on after an error, so only a lone job exits on the spot.
    try:
        with nullcontext() if in_sweep() else plain_errors(), _explained():
            yield folder
    except Interrupted as stop:
        sys.exit(f"error: {stop}")  # this ends the whole sweep
    finally:
        with suppress(OSError):
            folder.rmdir()


def in_sweep() -> bool:
    """Return whether the job is one of a multirun."""
    return HydraConfig.get().mode == RunMode.MULTIRUN


def compose_game(overrides: list[str]) -> Game:
    """Return the game that overrides such as `game=kuhn game.ranks=5` give."""
    with _explained(), hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return game_from_settings(plain_settings(hydra.compose("evaluate", overrides))["game"])


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except MissingMandatoryValue as error:
        raise UserError(f"the setting {error.full_key} needs a value") from None
    except (OmegaConfBaseException, YAMLError) as error:
        raise UserError(" ".join(str(error).split())) from None
    except (HydraException, ValueError) as error:
        raise _explain(error) from error.__cause__


def _explain(error: Exception) -> Exception:
    """Shorten Hydra's complaint about the command line; leave any other error as it is."""
    text = str(error)
    if not isinstance(error, HydraException):
        frames = traceback.extract_tb(error.__traceback__)
        if Path(hydra.__file__).parent not in Path(frames[-1].filename).parents:
            return error
    text = re.split(r"\n+(?:Config search path|See https)", text)[0]
    if unknown := re.match(r"Could not override '(.+?)'", text):
        return UserError(f"unknown setting {unknown[1]}: --help lists those that exist")
    if getattr(error, "override", None) or "LexerNoViableAlt" in text:
        text += """; quote odd values twice, as in key="'a(b)'" """
    cause = f": {error.__cause__}" if isinstance(error.__cause__, OmegaConfBaseException) else ""
    return UserError(" ".join((text + cause).split()))


def plain_settings(config: DictConfig) -> Settings:
    """Return the resolved settings as plain data."""
    settings: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return dict(settings)


def overridden_keys() -> list[str]:
    """Return the keys that the command line sets."""
    return [item.lstrip("+~").partition("=")[0] for item in HydraConfig.get().overrides.task]
