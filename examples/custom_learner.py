"""A learner for the command line, which can be swept and resumed. From this folder:

    pubteam-train -m game=kuhn algo=custom algo._target_=custom_learner.MagnetReinforce \\
        +algo.entropy=0.05,0.2 train.iterations=200

It is self-play REINFORCE, pulled towards uniform play (the magnet) by an entropy bonus.
"""

from typing import Any

import numpy as np
import torch

from pubteam_rl import Algorithm, FoldedEnv, Game, PrescriptionHead, Strategy


class MagnetReinforce(Algorithm):
    def __init__(self, game: Game, seed: int, entropy: float = 0.05, hands: int = 512) -> None:
        self.env, self.entropy = FoldedEnv(game, hands, seed), entropy
        self.heads = [PrescriptionHead(side, seed=seed) for side in self.env.sides]
        self.networks = torch.nn.ModuleList(self.heads)
        self.adam = torch.optim.Adam(self.networks.parameters(), 2e-3)
        self.generator = torch.Generator().manual_seed(seed)

    def advance(self) -> dict[str, float]:
        log_probs, returns = self.play()
        gains = torch.stack([returns, -returns]) - self.entropy * log_probs.detach()
        loss = -((gains - gains.mean(dim=1, keepdim=True)) * log_probs).mean()
        self.adam.zero_grad()
        torch.autograd.backward(loss)
        self.adam.step()
        return {"mean_return": float(returns.mean())}

    def play(self) -> tuple[torch.Tensor, torch.Tensor]:
        """Return each side's log-probability of its play [2, B], and the team's payoffs [B]."""
        seen, hands = self.env.reset(), self.env.num_envs
        log_probs, returns = torch.zeros(2, hands), np.zeros(hands)
        while (self.env.to_move >= 0).any():
            team, adversary = (self.heads[k].sample(seen[k], self.generator) for k in range(2))
            log_probs = log_probs + torch.stack([team[1], adversary[1]])
            seen, rewards, _ = self.env.step(torch.maximum(team[0], adversary[0]).numpy())
            returns += rewards
        return log_probs, torch.from_numpy(returns)

    def strategy(self) -> Strategy:
        return self.heads[0].probabilities, self.heads[1].probabilities

    def state_dict(self) -> dict[str, Any]:
        # With both random streams saved, a resumed run ends on the figures of an unbroken one.
        return {
            "networks": self.networks.state_dict(),
            "adam": self.adam.state_dict(),
            "generator": self.generator.get_state(),
            "deals": self.env.rng.bit_generator.state,
        }

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.networks.load_state_dict(state["networks"])
        self.adam.load_state_dict(state["adam"])
        self.generator.set_state(state["generator"])
        self.env.rng.bit_generator.state = state["deals"]
