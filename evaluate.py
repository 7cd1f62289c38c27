"""Score a strategy: `python evaluate.py run=DIR`."""

from pubteam_rl.cli.evaluate import main

if __name__ == "__main__":
    main()
