"""The W&B dashboard, as code."""

from typing import Any

from pubteam_rl.errors import UserError, require
from pubteam_rl.reporting.wandb_log import VALUE_SERIES

# Section, then each panel's title, x axis and series.
PANELS = {
    "Convergence": [
        ("Team value and bounds against the TMECor", "iterations", VALUE_SERIES),
        ("Exploitability by iteration", "iterations", ("exploitability",)),
        ("Exploitability by time", "seconds", ("exploitability",)),
    ],
    "Training": [
        ("Losses", "iterations", ("train/team_loss", "train/adversary_loss")),
        ("Iterations by time", "seconds", ("iterations",)),
    ],
}
_LOGARITHMIC = ("exploitability", "train/team_loss")


def build_dashboard(entity: str, project: str) -> Any:
    """Return the workspace. This needs no network."""
    try:
        from wandb_workspaces.reports.v2 import LinePlot
        from wandb_workspaces.workspaces import Section, Workspace
    except ImportError:
        raise UserError("the dashboard needs an extra: pip install '.[dashboard]'") from None
    sections = [
        Section(
            name=name,
            is_open=True,
            panels=[
                LinePlot(title=title, x=x, y=list(series), log_y=series[0] in _LOGARITHMIC)
                for title, x, series in panels
            ],
        )
        for name, panels in PANELS.items()
    ]
    return Workspace(entity=entity, project=project, name="pubteam-rl", sections=sections)


def publish_dashboard(entity: str, project: str) -> str:
    """Save the dashboard as a view of a W&B project, and return its address."""
    import wandb

    workspace = build_dashboard(entity, project)
    require(
        wandb.login(prompt=False, verify=False), "publishing needs a W&B key: run `wandb login`"
    )
    try:
        return str(workspace.save().url)
    except Exception as error:
        raise UserError(f"W&B did not take the dashboard: {error}") from None
