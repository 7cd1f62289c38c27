"""Score a strategy: `python evaluate.py run=DIR`."""

from pubteam_rl.app.commands.evaluate import main

if __name__ == "__main__":
    main()
