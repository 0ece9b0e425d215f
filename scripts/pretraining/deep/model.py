"""The network in PyTorch, for training. chordcast/pool/deep/network.py is the same in NumPy."""

import torch
from scipy.special import ndtri
from torch import nn
from torch.nn import functional

from chordcast.pool.deep.inputs import ALL_ORIGIN_INPUTS, CANDIDATES, STEP_INPUTS
from chordcast.pool.deep.network import SIDES
from chordcast.pool.quantile_grid import PROBABILITIES

_WIDTH, _ORIGIN_BLOCKS, _STEP_BLOCKS = 160, 5, 5
_LEVELS = torch.tensor(PROBABILITIES, dtype=torch.float32)
_NORMAL = torch.tensor(ndtri(PROBABILITIES), dtype=torch.float32)
_SIDES = torch.from_numpy(SIDES)
_SOFTENING = 4.0  # errors beyond so many units count less and less
_HAS_HALF_PRECISION = torch.cpu._is_avx512_bf16_supported()  # elsewhere it is slower than single precision


class Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.gate, self.up = nn.Linear(_WIDTH, 128), nn.Linear(_WIDTH, 128)
        self.down = nn.Linear(128, _WIDTH, bias=False)
        nn.init.zeros_(self.down.weight)  # so that a block added to trained weights changes nothing at first

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        normed = functional.layer_norm(hidden, (_WIDTH,))
        with torch.autocast("cpu", enabled=self.training and _HAS_HALF_PRECISION):
            change = self.down(self.gate(normed).relu_() * self.up(normed))
        return hidden + change


class Model(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.origin, self.step = nn.Linear(ALL_ORIGIN_INPUTS, _WIDTH), nn.Linear(STEP_INPUTS, _WIDTH, bias=False)
        self.origin_blocks = nn.Sequential(*(Block() for _ in range(_ORIGIN_BLOCKS)))
        self.step_blocks = nn.Sequential(*(Block() for _ in range(_STEP_BLOCKS)))
        self.choice, self.slopes = nn.Linear(_WIDTH, CANDIDATES), nn.Linear(_WIDTH, CANDIDATES)
        self.lower, self.upper = nn.Linear(_WIDTH, CANDIDATES), nn.Linear(_WIDTH, CANDIDATES)
        self.spread, self.reach = nn.Linear(_WIDTH, len(PROBABILITIES)), nn.Linear(_WIDTH, len(PROBABILITIES))
        with torch.no_grad():
            for head in (self.choice, self.lower, self.upper, self.slopes, self.spread, self.reach):
                head.weight.mul_(0.02)
                head.bias.zero_()
            self.spread.bias.copy_(torch.asinh(1.2 * _NORMAL))
            self.reach.bias.copy_(1.5 * _NORMAL.abs() - 2)

    def forward(self, origins: torch.Tensor, steps: torch.Tensor) -> torch.Tensor:
        """(origins, steps, quantiles), from the starting forecast and in each step's unit."""
        hidden = self.step(steps) + self.origin_blocks(self.origin(origins))[:, None]
        hidden = functional.layer_norm(self.step_blocks(hidden.flatten(0, 1)), (_WIDTH,))
        squashed = steps.flatten(0, 1)[:, :CANDIDATES]
        with torch.no_grad():
            shrunk = (1 - squashed.abs() / 8).clamp_(min=0.4).square_().square_().square_()
            distances = shrunk.reciprocal_().sub_(1).copysign_(squashed)
        chosen = [(head(hidden).softmax(-1) * distances).sum(-1) for head in (self.choice, self.lower, self.upper)]
        centre = chosen[0] + 0.1 * (self.slopes(hidden) * squashed).sum(-1)
        sides = torch.stack([side - chosen[0] for side in chosen[1:]], 1) @ _SIDES * self.reach(hidden).sigmoid()
        grown = self.spread(hidden).clamp(-9, 9).exp()
        return (centre[:, None] + sides + (grown - 1 / grown) / 2).unflatten(0, steps.shape[:2])


def start_from(model: Model, weights: dict[str, torch.Tensor]) -> None:
    """From trained weights, which may lack the last origin inputs, candidates or blocks. Those start unused."""
    added = CANDIDATES - len(weights["choice.bias"])
    for name, ours in model.state_dict().items():
        if name == "step.weight":
            known, others = weights[name].float().split([CANDIDATES - added, STEP_INPUTS - CANDIDATES], dim=1)
            ours.copy_(torch.hstack([known, torch.zeros(_WIDTH, added), others]))
        elif name in weights:
            ours.fill_(-3.0 if name in ("choice.bias", "lower.bias", "upper.bias") else 0.0)
            ours[tuple(map(slice, weights[name].shape))] = weights[name]


def loss_of(quantiles: torch.Tensor, answers: torch.Tensor) -> torch.Tensor:
    """The pinball loss. A quantile below the floor will be raised to it, so it is right if the actual is there."""
    actuals, floors, weights = answers[..., :1], answers[..., 1:2], answers[..., 2:]
    quantiles = torch.where(actuals == floors, torch.maximum(quantiles, floors), quantiles)
    misses = _SOFTENING * (torch.asinh(actuals / _SOFTENING) - torch.asinh(quantiles / _SOFTENING))
    return (torch.maximum(_LEVELS * misses, (_LEVELS - 1) * misses) * weights).mean()
