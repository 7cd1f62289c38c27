"""Score a strategy: `python evaluate.py run=DIR`."""

from pubteam_rl.cli.start import evaluate

if __name__ == "__main__":
    evaluate()
