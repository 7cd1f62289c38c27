"""Train a team: `python train.py game=leduc algo=deep_cfr`."""

from pubteam_rl.cli.train import main

if __name__ == "__main__":
    main()
