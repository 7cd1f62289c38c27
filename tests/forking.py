"""Run a Python command line in a fork of a process that has done the slow imports already.

The command has its own process, folder, variables, streams and exit status, and starts seconds
sooner than a fresh one. It is no child of its caller, so a test of signals needs a fresh one.

`python forking.py CHANNEL serve` is the warm process, where CHANNEL is an inherited socket.
`python forking.py CHANNEL SCRIPT ...` and `python forking.py CHANNEL -m MODULE ...` ask it to run.
"""

import gc
import json
import os
import runpy
import signal
import socket
import sys
import tempfile
from importlib import import_module

SECONDS = 400


def ask(channel, arguments):
    """Hand this process's streams to the command, and end as it does."""
    reader, writer = os.pipe()
    with tempfile.TemporaryFile("w+") as request:
        json.dump([arguments, os.getcwd(), dict(os.environ)], request)
        request.seek(0)
        socket.send_fds(channel, [b"?"], [0, 1, 2, request.fileno(), writer])
    os.close(writer)
    status = os.read(reader, 16)
    sys.exit(int(status) if status else "the warm process has died")


def serve(channel):
    """Run one command at a time, until the channel closes."""
    warm_up()
    while files := socket.recv_fds(channel, 1, 5)[1]:
        if (child := os.fork()) == 0:
            channel.close()
            return become_command(*files)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.write(files[-1], b"%d" % (code if code >= 0 else 128 - code))
        for file in files:
            os.close(file)
    os._exit(0)


def warm_up():
    gc.disable()
    for name in ("train", "evaluate", "tools"):
        import_module(f"pubteam_rl.cli.{name}")
    for name in ("matplotlib.figure", "matplotlib.backends.backend_agg", "pyspiel"):
        import_module(name)
    from pubteam_rl import load_game, train

    # This starts numba, and loads the kernels that most commands need.
    quick = {"train.iterations": 1, "train.progress": False, "baseline.seconds": 0}
    for algo in ("cfr", "deep_cfr"):
        train(load_game("kuhn"), algo, quick | {"wandb.mode": "disabled"})
    # W&B makes a folder as it is imported, which the first command to end would remove for all.
    assert "wandb" not in sys.modules
    gc.freeze()
    gc.enable()


def become_command(stdin, stdout, stderr, request, reply):
    with open(request) as file:
        arguments, folder, variables = json.load(file)
    os.close(reply)
    streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
    for number, (name, file) in enumerate(streams.items()):
        os.dup2(file, number)
        os.close(file)
        stream = open(number, "w" if number else "r", buffering=1, closefd=False)  # noqa: SIM115
        setattr(sys, name, stream)
        setattr(sys, f"__{name}__", stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    signal.alarm(SECONDS)
    # A fresh process would draw its own seeds, and the tests of repeatable runs rely on that.
    sys.modules["numpy"].random.seed()
    sys.modules["torch"].seed()

    is_module = arguments[0] == "-m"
    sys.argv = arguments[is_module:]
    first = folder if is_module else os.path.dirname(os.path.realpath(sys.argv[0]))
    paths = filter(None, variables.get("PYTHONPATH", "").split(os.pathsep))
    sys.path[:0] = [first, *map(os.path.abspath, paths)]
    if is_module:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    else:
        runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    inherited = socket.socket(fileno=int(sys.argv[1]))
    if sys.argv[2:] == ["serve"]:
        serve(inherited)
    else:
        ask(inherited, sys.argv[2:])
