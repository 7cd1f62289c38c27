"""Where Hydra stops: it composes the settings, and plain dictionaries go on from here."""

import io
import os
import re
import sys
from argparse import Action, ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any
from unittest.mock import patch

import hydra
from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from pubteam_rl.cli import paths
from pubteam_rl.cli.messages import VERSION, passed_through, plain_errors, show_messages
from pubteam_rl.cli.sweeps import outliving_failures
from pubteam_rl.cli.usage import help_text
from pubteam_rl.core.errors import UserError
from pubteam_rl.core.schema import Settings
from pubteam_rl.games import Game
from pubteam_rl.games.custom import game_from_settings
from pubteam_rl.training.config import CONF, default_settings, dotted

_HELP = ("-h", "--help")


def _run_dir(resume: object, fresh: str) -> str:
    """A resumed run stays in its folder. If that is no folder, the job says so, and not Hydra."""
    folder = os.path.expanduser(str(resume))
    return folder if resume is not None and os.path.isdir(folder) else fresh


OmegaConf.register_new_resolver("run_dir", _run_dir, replace=True)


def launch(
    job: Callable[[DictConfig], Any],
    config_name: str,
    preview: Callable[[DictConfig], Settings] = lambda _: {},
) -> None:
    """Run a job, or a sweep of them, from the command line.

    `preview` gives the groups of settings that the job would resolve, for `--cfg` and `--help`.
    """
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then hands errors on, and does not print them
    with plain_errors(), _explained(), _previewing(preview):
        arguments = [paths.readable(text) for text in sys.argv[1:] if text not in _HELP]
        arguments = with_variants_keys(arguments) if config_name == "train" else arguments
        if "--version" in arguments:
            print(VERSION)
        elif set(_HELP) & set(sys.argv):
            lone = [text for text in arguments if text not in ("-m", "--multirun")]
            with redirect_stdout(io.StringIO()) as settings:
                _run_hydra(job, config_name, [*lone, "--cfg", "job"])
            print(help_text(config_name, settings.getvalue()))
        else:
            with outliving_failures():
                _run_hydra(job, config_name, arguments)


def with_variants_keys(arguments: list[str]) -> list[str]:
    """Let `algo.KEY=` pass where the composed file lacks it: the run's variant may have it."""
    named = [
        text.removeprefix("algo=").split(",") for text in arguments if text.startswith("algo=")
    ]
    files = [dotted(default_settings("", name)) for name in (named or [["deep_cfr"]])[-1]]

    def is_new(key: str) -> bool:
        known = all(any(f"{own}.".startswith(f"{key}.") for own in file) for file in files)
        return key.startswith("algo.") and not known

    return ["++" * is_new(text.partition("=")[0]) + text for text in arguments]


@contextmanager
def _previewing(preview: Callable[[DictConfig], Settings]) -> Iterator[None]:
    """Have `--cfg` print the settings that would run. Hydra 1.3 has no hook for this."""
    usual = Hydra.get_sanitized_cfg

    def resolved(hydra: Hydra, composed: DictConfig, part: str) -> DictConfig:
        if part != "hydra":
            with suppress(MissingMandatoryValue), open_dict(composed):
                composed.update(preview(usual(hydra, deepcopy(composed), "job")))
        return usual(hydra, composed, part)

    with patch.object(Hydra, "get_sanitized_cfg", resolved):
        yield


def _run_hydra(job: Callable[[DictConfig], Any], config_name: str, arguments: list[str]) -> None:
    usual = ArgumentParser.add_argument

    def add_argument(parser: ArgumentParser, *names: str, **options: Any) -> Action:
        # From Python 3.14, argparse refuses the lazy object that Hydra gives as one option's help.
        lazy = options.pop("help") if "--shell-completion" in names else None
        action = usual(parser, *names, **options)
        action.help = lazy or action.help
        return action

    with (
        patch.object(ArgumentParser, "add_argument", add_argument),
        patch.object(sys, "argv", [sys.argv[0], *arguments]),
    ):
        hydra.main(str(CONF), config_name, version_base="1.3")(job)()


@contextmanager
def job_folder() -> Iterator[Path]:
    """Yield the folder that Hydra has made for a job, and remove it if the job leaves it empty."""
    show_messages()  # a launcher may have started a new process
    runtime = HydraConfig.get().runtime
    folder = Path(runtime.output_dir)
    if runtime.cwd not in sys.path:
        sys.path.append(runtime.cwd)  # a `_target_` is sought where the command was typed
    # A sweep's other jobs must go on after an error, so only a lone job exits on the spot.
    try:
        with nullcontext() if in_sweep() else plain_errors(), _explained():
            yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()


def in_sweep() -> bool:
    """Return whether the job is one of a multirun."""
    return HydraConfig.get().mode == RunMode.MULTIRUN


def compose_game(overrides: list[str]) -> Game:
    """Return the game that overrides such as `game=kuhn game.ranks=5` give."""
    with _explained(), hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        composed = hydra.compose("evaluate", [paths.readable(text) for text in overrides])
        return game_from_settings(plain_settings(composed)["game"])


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
    if not isinstance(error, HydraException) and passed_through(error)[-1] != "hydra":
        return error
    text = re.split(r"\n+(?:Config search path|See https)", text)[0]
    if unknown := re.match(r"Could not override '(.+?)'", text):
        return UserError(f"unknown setting {unknown[1]}: --help lists those that exist")
    if getattr(error, "override", None) or "LexerNoViableAlt" in text:
        text += """; quote odd values twice, as in key="'a(b)'" """
    cause = f": {error.__cause__}" if isinstance(error.__cause__, OmegaConfBaseException) else ""
    return UserError(" ".join((text + cause).split()))


def plain_settings(config: DictConfig) -> Settings:
    """Return the resolved settings as plain data, with paths that hold wherever the job runs."""
    settings: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return located(settings)


def located(settings: Settings) -> Settings:
    """Return settings with their paths taken from the folder where the command was typed."""
    typed_in = HydraConfig.get().runtime.cwd if HydraConfig.initialized() else os.getcwd()
    return paths.located(settings, typed_in)


def overridden_keys() -> list[str]:
    """Return the keys that the command line sets."""
    return [item.lstrip("+~").partition("=")[0] for item in HydraConfig.get().overrides.task]
