"""The network in PyTorch, for training. chordcast/pool/deep/network.py is the same in NumPy."""

from typing import NamedTuple

import torch
from scipy.special import ndtri
from torch import nn
from torch.nn import functional

from chordcast.pool.deep.inputs import ALL_ORIGIN_INPUTS, CANDIDATES, STEP_INPUTS
from chordcast.pool.deep.network import SIDES
from chordcast.pool.quantile_grid import PROBABILITIES

_SOFTENING = 4.0  # errors beyond so many units count less and less
# Elsewhere it is slower than single precision.
_HAS_HALF_PRECISION = torch.cuda.is_available() or torch.cpu._is_avx512_bf16_supported()


class Size(NamedTuple):
    """An origin's blocks run once for a forecast, and a step's for every step, so the first can be larger."""

    width: int = 160
    origin_blocks: int = 5
    origin_hidden: int = 128
    step_blocks: int = 5
    step_hidden: int = 128


class Block(nn.Module):
    def __init__(self, width: int, hidden: int) -> None:
        super().__init__()
        self.gate, self.up = nn.Linear(width, hidden), nn.Linear(width, hidden)
        self.down = nn.Linear(hidden, width, bias=False)
        nn.init.zeros_(self.down.weight)

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        normed = functional.layer_norm(hidden, hidden.shape[-1:])
        with torch.autocast(hidden.device.type, torch.bfloat16, enabled=self.training and _HAS_HALF_PRECISION):
            change: torch.Tensor = self.down(self.gate(normed).relu() * self.up(normed))
        return hidden + change


class Model(nn.Module):
    sides: torch.Tensor
    levels: torch.Tensor

    def __init__(self, size: Size) -> None:
        super().__init__()
        width, normal = size.width, torch.tensor(ndtri(PROBABILITIES))
        self.origin, self.step = nn.Linear(ALL_ORIGIN_INPUTS, width), nn.Linear(STEP_INPUTS, width, bias=False)
        self.origin_blocks = nn.Sequential(*(Block(width, size.origin_hidden) for _ in range(size.origin_blocks)))
        self.step_blocks = nn.Sequential(*(Block(width, size.step_hidden) for _ in range(size.step_blocks)))
        self.choice, self.slopes = nn.Linear(width, CANDIDATES), nn.Linear(width, CANDIDATES)
        self.lower, self.upper = nn.Linear(width, CANDIDATES), nn.Linear(width, CANDIDATES)
        self.spread, self.reach = nn.Linear(width, len(PROBABILITIES)), nn.Linear(width, len(PROBABILITIES))
        self.register_buffer("sides", torch.tensor(SIDES), persistent=False)
        self.register_buffer("levels", torch.tensor(PROBABILITIES, dtype=torch.float32), persistent=False)
        with torch.no_grad():
            for head in (self.choice, self.lower, self.upper, self.slopes, self.spread, self.reach):
                head.weight.mul_(0.02)
                head.bias.zero_()
            self.spread.bias.copy_(torch.asinh(1.2 * normal))
            self.reach.bias.copy_(1.5 * normal.abs() - 2)

    def forward(self, origins: torch.Tensor, steps: torch.Tensor) -> torch.Tensor:
        """(origins, steps, quantiles), from the starting forecast and in each step's unit."""
        hidden = self.step(steps) + self.origin_blocks(self.origin(origins))[:, None]
        hidden = functional.layer_norm(self.step_blocks(hidden.flatten(0, 1)), hidden.shape[-1:])
        squashed = steps.flatten(0, 1)[:, :CANDIDATES]
        distances = ((1 - squashed.abs() / 8).clamp(min=0.4) ** -8 - 1).copysign(squashed)
        middle, lower, upper = (
            (head(hidden).softmax(-1) * distances).sum(-1, keepdim=True)
            for head in (self.choice, self.lower, self.upper)
        )
        centre = middle + 0.1 * (self.slopes(hidden) * squashed).sum(-1, keepdim=True)
        sides = ((lower - middle) * self.sides[0] + (upper - middle) * self.sides[1]) * self.reach(hidden).sigmoid()
        quantiles: torch.Tensor = centre + sides + self.spread(hidden).clamp(-9, 9).sinh()
        return quantiles.unflatten(0, steps.shape[:2])

    def loss(self, origins: torch.Tensor, steps: torch.Tensor, answers: torch.Tensor) -> torch.Tensor:
        """The pinball loss. A quantile below the floor will be raised to it, so it is right if the actual is there."""
        quantiles, (actuals, floors, weights) = self(origins, steps), answers.split(1, dim=-1)
        quantiles = torch.where(actuals == floors, torch.maximum(quantiles, floors), quantiles)
        misses = _SOFTENING * (torch.asinh(actuals / _SOFTENING) - torch.asinh(quantiles / _SOFTENING))
        return (torch.maximum(self.levels * misses, (self.levels - 1) * misses) * weights).mean()
