"""Add a learner: self-play REINFORCE with an entropy bonus, on the environment and its heads.

It has no guarantee of convergence. The run loop evaluates it like any other algorithm.
"""

import numpy as np
import torch

import pubteam_rl
from pubteam_rl import Algorithm, FoldedEnv, Game, PrescriptionHead, Strategy


class Reinforce(Algorithm):
    def __init__(self, game: Game, hands: int = 1024, entropy: float = 0.05, seed: int = 0) -> None:
        self.env, self.entropy = FoldedEnv(game, hands, seed), entropy
        self.heads = [PrescriptionHead(side, seed=seed) for side in self.env.sides]
        self.adam = torch.optim.Adam([p for head in self.heads for p in head.parameters()], 2e-3)
        self.generator = torch.Generator().manual_seed(seed)

    def advance(self) -> dict[str, float]:
        observations, hands = self.env.reset(), self.env.num_envs
        log_probs, returns, done = torch.zeros(2, hands), np.zeros(hands), np.zeros(hands, bool)
        while not done.all():
            drawn = [
                h.sample(o, self.generator) for h, o in zip(self.heads, observations, strict=True)
            ]
            log_probs = log_probs + torch.stack([log_prob for _, log_prob in drawn])
            # A side that is not to move prescribes -1, so the larger entry is the mover's.
            observations, rewards, done = self.env.step(np.maximum(*(p.numpy() for p, _ in drawn)))
            returns += rewards
        gains = torch.tensor(np.stack([returns, -returns])) - self.entropy * log_probs.detach()
        loss = -((gains - gains.mean(dim=1, keepdim=True)) * log_probs).mean()
        self.adam.zero_grad()
        torch.autograd.backward(loss)
        self.adam.step()
        return {"mean_return": float(returns.mean())}

    def strategy(self) -> Strategy:
        return self.heads[0].probabilities, self.heads[1].probabilities


if __name__ == "__main__":
    game = pubteam_rl.load_game("kuhn")
    run = pubteam_rl.train(game, Reinforce(game), {"train.iterations": 150})
    first, last = run.history[0]["exploitability"], run.figures["exploitability"]
    print(f"exploitability fell from {first:.3f} to {last:.3f}")
