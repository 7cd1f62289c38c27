"""A network of your own, for either learner. From this folder:

pubteam-train game=kuhn algo.network._target_=residual_network.ResidualNetwork \\
    +algo.network.width=32 train.target=0.005
"""

from torch import Tensor, nn


class ResidualNetwork(nn.Module):
    """Maps features [B, inputs] to a score for each action [B, outputs]."""

    def __init__(self, inputs: int, outputs: int, width: int = 64, blocks: int = 2) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, width)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.LayerNorm(width), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, width)
            )
            for _ in range(blocks)
        )
        self.last = nn.Linear(width, outputs)

    def forward(self, features: Tensor) -> Tensor:
        hidden = self.first(features)
        for block in self.blocks:
            hidden = hidden + block(hidden)
        return self.last(hidden)
