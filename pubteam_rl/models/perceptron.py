"""The built-in network of a prescription head."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn

from pubteam_rl.core.errors import require
from pubteam_rl.models.custom import seeded

# Adam moves every weight at about one rate. A row of the embedding is a lone term of the first
# layer's sum and is seen seldom, so it gets a longer lever.
_EMBEDDING_GAIN = 3.0


class Perceptron(nn.Module):
    """A perceptron whose first layer also adds an embedding of the information set.

    It is made in float32, and its last layer starts at zero. `leak` is its ReLUs' slope below 0.
    """

    @torch.inference_mode(False)
    def __init__(
        self,
        features: int,
        infosets: int,
        hidden: Sequence[int],
        outputs: int,
        seed: int,
        leak: float = 0.0,
    ) -> None:
        super().__init__()
        self._widths, self._leak = [features, *hidden, outputs], leak
        with seeded(int(seed)):  # each layer draws weights of its own, which are replaced below
            self.embedding = nn.Embedding(infosets, hidden[0])
            layers = [nn.Linear(*sizes) for sizes in pairwise(self._widths)]
        self.layers = nn.ModuleList(layers)
        self.float()
        for weight in self.parameters():
            nn.init.zeros_(weight)
        generator = torch.Generator().manual_seed(int(seed))
        for layer in layers[:-1]:
            drawn = torch.empty(layer.in_features, layer.out_features, dtype=torch.float32)
            drawn.normal_(std=layer.in_features**-0.5, generator=generator)
            layer.weight.detach().copy_(drawn.T)

    def forward(self, features: Tensor, infosets: Tensor) -> Tensor:
        """Return the scores [B, A] for features [B, F] and information sets' indices [B]."""
        first, *others = self.layers
        embedded = self.embedding(infosets)
        total = first(features.to(embedded.dtype)).add_(embedded, alpha=_EMBEDDING_GAIN)
        for layer in others:
            total = layer(nn.functional.leaky_relu_(total, self._leak))
        return total

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *rest: Any) -> None:
        if prefix + "flat" in state:
            flat, infosets = state.pop(prefix + "flat"), self.embedding.num_embeddings
            for name, part in split_flat_weights(flat, infosets, self._widths).items():
                state[prefix + name] = part
        super()._load_from_state_dict(state, prefix, *rest)


def split_flat_weights(flat: Any, infosets: int, widths: Sequence[int]) -> dict[str, Any]:
    """Return views of an array or tensor, by their names in a `Perceptron`'s `state_dict`.

    The first release saved them as this one vector. `widths` holds the features, the hidden
    widths and the outputs.
    """
    shapes: dict[str, tuple[int, ...]] = {"embedding.weight": (infosets, widths[1])}
    for depth, (inputs, outputs) in enumerate(pairwise(widths)):
        shapes |= {f"layers.{depth}.weight": (inputs, outputs), f"layers.{depth}.bias": (outputs,)}
    size = sum(map(math.prod, shapes.values()))
    require(
        tuple(flat.shape) == (size,),
        f"the saved weights have the shape {list(flat.shape)}, and this network has {size}",
    )
    parts, first = {}, 0
    for name, shape in shapes.items():
        part = flat[first : (first := first + math.prod(shape))].reshape(shape)
        parts[name] = part.T if name.startswith("layers") and len(shape) == 2 else part
    return parts
