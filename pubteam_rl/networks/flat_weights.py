"""The perceptron's weights as one vector, which is how the first release saved them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pubteam_rl.errors import require


def split_flat_weights(flat: Any, infosets: int, widths: Sequence[int]) -> dict[str, Any]:
    """Return views of an array or tensor, by their names in a `Perceptron`'s `state_dict`.

    `widths` holds the features, the hidden widths and the outputs.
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
