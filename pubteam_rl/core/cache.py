"""Where results that only save time are kept between runs."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """Return the folder, which may not exist yet."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return Path(os.environ.get("PUBTEAM_CACHE") or shared / "pubteam-rl")
