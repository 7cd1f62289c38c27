"""Train a coordinator through the Gymnasium adapter, and score it exactly.

The agent is REINFORCE in PyTorch, and knows nothing of teams: any library could take its
place. Its opponent plays uniformly, so the best that it can earn is the exact `upper_bound`.
"""

import numpy as np
import torch
from numpy.typing import NDArray

import pubteam_rl
from pubteam_rl.adapters import GymnasiumEnv

game = pubteam_rl.load_game("kuhn", ranks=3)
env = GymnasiumEnv(game)
torch.manual_seed(0)
size = len(env.reset(seed=0)[0])
network = torch.nn.Sequential(
    torch.nn.Linear(size, 64), torch.nn.ReLU(), torch.nn.Linear(64, game.num_actions)
)
adam = torch.optim.Adam(network.parameters(), 1e-2)
rng = np.random.default_rng(0)


def log_probs(observations: NDArray[np.float32], masks: NDArray[np.int8]) -> torch.Tensor:
    logits = network(torch.from_numpy(observations))
    return logits.masked_fill(torch.from_numpy(masks) == 0, -torch.inf).log_softmax(-1)


@torch.no_grad()
def agent(observations: NDArray[np.float32], masks: NDArray[np.int8]) -> NDArray[np.float32]:
    return log_probs(observations, masks).exp().numpy()


def improve(hands: int, entropy: float) -> None:
    seen, masks, actions = [], [], []
    returns: list[float] = []
    for _ in range(hands):
        (observation, info), done = env.reset(), False
        while not done:
            seen.append(observation)
            masks.append(info["action_mask"])
            actions.append(rng.choice(game.num_actions, p=agent(observation, masks[-1])))
            observation, reward, done, _, info = env.step(actions[-1])
        returns += [reward] * (len(actions) - len(returns))
    taken = log_probs(np.stack(seen), np.stack(masks))[range(len(actions)), actions]
    gains = torch.tensor(returns) - entropy * taken.detach()
    adam.zero_grad()
    torch.autograd.backward(-((gains - gains.mean()) * taken).mean())
    adam.step()


if __name__ == "__main__":
    strategy = env.policy(agent), env.adversary
    before = pubteam_rl.evaluate(game, strategy).team_value
    for entropy in np.linspace(0.5, 0, 100):  # the bonus keeps it from settling too soon
        improve(30, entropy)
    after = pubteam_rl.evaluate(game, strategy)
    print(f"the team's value rose from {before:.3f} to {after.team_value:.3f}")
    print(f"the best response earns {after.upper_bound:.3f}")
