"""Train a team: `python train.py game=leduc algo=deep_cfr`."""

from pubteam_rl.cli.start import train

if __name__ == "__main__":
    train()
