"""`python -m pubteam_rl` is the `pubteam` command."""

from pubteam_rl.cli.start import tools

if __name__ == "__main__":
    tools()
