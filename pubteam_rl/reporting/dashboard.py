"""The W&B dashboard, as code."""

from typing import Any

from pubteam_rl.core.errors import UserError, require
from pubteam_rl.reporting.series import ESTIMATES
from pubteam_rl.reporting.wandb_log import VALUE_SERIES, with_band

# Each panel's title, x axis and series.
_BOUNDS = [
    ("Team value and bounds against the TMECor", "iterations", VALUE_SERIES),
    ("Exploitability by iteration", "iterations", ("exploitability",)),
    ("Exploitability by time", "seconds", ("exploitability",)),
]
_ESTIMATES = [
    (f"{name.capitalize()}: an estimate, with its 95% interval", "iterations", with_band(key))
    for key, name in (
        ESTIMATES | {"approximate_exploitability": "approximate exploitability"}
    ).items()
]
_TRAINING = [
    ("Losses", "iterations", ("train/team_loss", "train/adversary_loss")),
    ("Iterations by time", "seconds", ("iterations",)),
]
_LOGARITHMIC = ("exploitability", "train/team_loss")


def build_dashboard(entity: str, project: str, simulated: bool = False) -> Any:
    """Return the workspace for listed games, or that for simulated ones. This needs no network."""
    try:
        from wandb_workspaces.reports.v2 import LinePlot
        from wandb_workspaces.workspaces import Section, Workspace
    except ImportError:
        raise UserError("the dashboard needs an extra: pip install '.[dashboard]'") from None
    figures = {"Estimates": _ESTIMATES} if simulated else {"Convergence": _BOUNDS}
    sections = [
        Section(
            name=name,
            is_open=True,
            panels=[
                LinePlot(title=title, x=x, y=list(series), log_y=series[0] in _LOGARITHMIC)
                for title, x, series in panels
            ],
        )
        for name, panels in (figures | {"Training": _TRAINING}).items()
    ]
    view = "pubteam-rl" + ", simulated games" * simulated
    return Workspace(entity=entity, project=project, name=view, sections=sections)


def publish_dashboard(entity: str, project: str) -> str:
    """Save the dashboard as two views of a W&B project, and return their addresses."""
    import wandb

    views = [build_dashboard(entity, project, simulated) for simulated in (False, True)]
    require(
        wandb.login(prompt=False, verify=False), "publishing needs a W&B key: run `wandb login`"
    )
    try:
        return "\n".join(str(view.save().url) for view in views)
    except Exception as error:
        raise UserError(f"W&B did not take the dashboard: {error}") from None
