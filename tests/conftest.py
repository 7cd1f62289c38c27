import gc
import logging
import os
import signal

import pytest

from tests.commands import warm_process

# No test reaches a network, a user's W&B account or a user's cache.
os.environ.update(WANDB_ERROR_REPORTING="false", WANDB_MODE="offline", OMP_NUM_THREADS="1")
os.environ.pop("WANDB_API_KEY", None)
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Under nohup they would ignore a hang-up too. A handler is not passed on to them.
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)
gc.set_threshold(5000, 10, 100)  # as the commands do


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("home")
    for name in ("PUBTEAM_CACHE", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR", "WANDB_DATA_DIR"):
        os.environ[name] = str(root / name.lower())
    os.environ["NETRC"] = str(root / "netrc")


def pytest_sessionfinish():
    if warm_process.cache_info().currsize:
        process, channel = warm_process()
        channel.close()
        process.wait()


@pytest.fixture(autouse=True)
def restored_logging():
    """A command that ran in this process has tied the package's log to a captured stream."""
    yield
    log = logging.getLogger("pubteam_rl")
    log.handlers, log.propagate = [], True
