"""PPO for teams, in self-play, on any game.

One network plays every seat of both sides, and draws the signal that a side shares before the deal.
A critic that sees all the cards gives the baseline. Plain self-play circles around an equilibrium,
so the policy is pulled towards a slow average of its own weights, the magnet, which is the result.

    python examples/team_ppo.py
    PYTHONPATH=examples python train.py game=euchre algo=custom algo._target_=team_ppo.Ppo
"""

import copy
from typing import Any

import torch
from torch import Tensor, nn

import pubteam_rl
from pubteam_rl import Algorithm, Game, TeamEnv, TorchPolicy


def mlp(inputs: int, width: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(width, outputs)
    nn.init.orthogonal_(last.weight, 0.01)  # so play starts out uniform
    nn.init.zeros_(last.bias)
    first, second = nn.Linear(inputs, width), nn.Linear(width, width)
    nn.init.normal_(first.weight, std=0.1)  # an observation holds only a few dozen ones
    return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), last)


def log_policy(network: nn.Module, observation: Tensor, action_mask: Tensor) -> Tensor:
    """Mask before the softmax, and by a finite number, so that no product is NaN."""
    return torch.log_softmax(network(observation).masked_fill(~action_mask, -1e9), dim=1)


class Ppo(Algorithm):
    def __init__(
        self,
        game: Game,
        seed: int = 0,
        signals: int = 8,
        width: int = 64,
        batch_size: int = 4096,  # decisions in an iteration
        minibatch_size: int = 512,
        update_epochs: int = 2,
        learning_rate: float = 2e-3,
        clip_coef: float = 0.2,
        ent_coef: float = 0.05,
        magnet_coef: float = 0.2,
        vf_coef: float = 0.5,
        max_grad_norm: float = 0.5,
    ) -> None:
        self.batch_size, self.minibatch_size = batch_size, minibatch_size
        self.update_epochs, self.learning_rate = update_epochs, learning_rate
        self.clip_coef, self.ent_coef, self.magnet_coef = clip_coef, ent_coef, magnet_coef
        self.vf_coef, self.max_grad_norm = vf_coef, max_grad_norm

        self.env = env = TeamEnv(game, signals=signals, seed=seed)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            self.actor = mlp(env.observation_size, width, env.num_actions)
            self.critic = mlp(env.critic_observation_size, width, 1)
        self.magnet = copy.deepcopy(self.actor).requires_grad_(False)
        self.policy = TorchPolicy(self.actor, env)
        self.average_policy = TorchPolicy(self.magnet, env)
        self.weights = [*self.actor.parameters(), *self.critic.parameters()]
        self.optimizer = torch.optim.Adam(self.weights, learning_rate, betas=(0.5, 0.99))
        self.generator = torch.Generator().manual_seed(seed)
        self.iteration = 0

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        decay = (1 + self.iteration / 30) ** -0.5
        self.optimizer.param_groups[0]["lr"] = self.learning_rate * decay

        # Rollout: a row for each decision of each seat, and for each draw of a signal.
        batch = self.env.rollout(self.policy, episodes=self.env.episodes_for(self.batch_size))

        # Advantages: an episode pays only at its end, so they are its return less the baseline.
        sign = 1 - 2 * batch.side
        returns = (batch.returns - sign * self.env.payoff_mean) / self.env.payoff_scale
        with torch.no_grad():
            advantages = returns - sign * self.critic(batch.critic_observation).squeeze(1)

        metrics = {}
        for _ in range(self.update_epochs):
            order = torch.randperm(len(batch), generator=self.generator)
            for rows in order.split(self.minibatch_size):
                minibatch = batch[rows]  # only these rows are made dense
                seen = minibatch.observation, minibatch.action_mask
                log_probs = log_policy(self.actor, *seen)

                # The clipped surrogate objective.
                new_log_prob = log_probs.gather(1, minibatch.action[:, None]).squeeze(1)
                ratio = (new_log_prob - minibatch.log_prob).exp()
                clipped = ratio.clamp(1 - self.clip_coef, 1 + self.clip_coef)
                pg_loss = -torch.minimum(
                    ratio * advantages[rows], clipped * advantages[rows]
                ).mean()

                # The critic learns the team's payoff.
                values = sign[rows] * self.critic(minibatch.critic_observation).squeeze(1)
                v_loss = (values - returns[rows]).square().mean()

                # The entropy bonus, and the divergence from the magnet.
                probs = log_probs.exp()
                entropy = -(probs * log_probs).sum(1).mean()
                kl = (probs * (log_probs - log_policy(self.magnet, *seen))).sum(1).mean()

                loss = pg_loss + self.vf_coef * v_loss
                loss = loss + self.magnet_coef * kl - self.ent_coef * decay * entropy
                self.optimizer.zero_grad()
                torch.autograd.backward(loss)
                nn.utils.clip_grad_norm_(self.weights, self.max_grad_norm)
                self.optimizer.step()
                metrics = {"value_loss": v_loss.item(), "entropy": entropy.item()}

        # The magnet lags the actor by about a tenth of the run.
        for slow, fast in zip(self.magnet.parameters(), self.actor.parameters(), strict=True):
            slow.lerp_(fast.detach(), 1 / (1 + 0.1 * self.iteration))
        return metrics

    def strategy(self) -> tuple[TorchPolicy, TorchPolicy]:
        return self.average_policy, self.average_policy

    def state_dict(self) -> dict[str, Any]:
        state = {name: part.state_dict() for name, part in self.parts().items()}
        return state | {"iteration": self.iteration, "generator": self.generator.get_state()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        for name, part in self.parts().items():
            part.load_state_dict(state[name])
        self.iteration = state["iteration"]
        self.generator.set_state(state["generator"])

    def parts(self) -> dict[str, Any]:
        names = "env", "actor", "critic", "magnet", "optimizer"
        return {name: getattr(self, name) for name in names}


if __name__ == "__main__":
    torch.set_num_threads(1)  # networks this small gain nothing from more
    game = pubteam_rl.load_game("kuhn")
    run = pubteam_rl.train(game, Ppo(game), {"train.iterations": 100})
    first, last = run.history[0]["exploitability"], run.figures["exploitability"]
    print(f"exploitability fell from {first:.3f} to {last:.3f}")
