"""`python -m pubteam_rl` is the `pubteam` command."""

from pubteam_rl.cli.tools import main

if __name__ == "__main__":
    main()
