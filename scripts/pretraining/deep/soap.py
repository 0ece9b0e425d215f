"""SOAP (Vyas and others, 2024): Adam in the eigenbasis of each matrix's gradient statistics.

For a network this small it needs several times fewer steps than Adam. Parameters of one shape are stacked, so a step
costs little more.
"""

from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM, _MEMORY = 0.95, 0.99
_STATISTICS_EVERY, _BASIS_EVERY = 4, 80


class Soap:
    def __init__(self, parameters: Iterable[torch.Tensor], decay: float) -> None:
        self.groups: dict[torch.Size, list[torch.Tensor]] = {}
        for parameter in parameters:
            self.groups.setdefault(parameter.shape, []).append(parameter)
        self.decay, self.count = decay, 0
        self.states = [_first_state(torch.stack(group).detach()) for group in self.groups.values()]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.count += 1
        correction = (1 - _MEMORY**self.count) ** 0.5 / (1 - _MOMENTUM**self.count)
        for group, state in zip(self.groups.values(), self.states, strict=True):
            gradient = torch.stack([parameter.grad for parameter in group])
            if is_matrix := gradient.ndim == 3:
                self._learn_bases(gradient, state)
                left, right = state["bases"]
                gradient = left.mT @ gradient @ right
            state["mean"].lerp_(gradient, 1 - _MOMENTUM)
            state["square"].mul_(_MEMORY).addcmul_(gradient, gradient, value=1 - _MEMORY)
            change = state["mean"] / state["square"].sqrt().add_(1e-10)
            if is_matrix:
                change = left @ change @ right.mT
                torch._foreach_mul_(group, 1 - rate * self.decay)
            torch._foreach_add_(group, change.unbind(), alpha=-rate * correction)
            for parameter in group:
                parameter.grad = None

    def _learn_bases(self, gradient: torch.Tensor, state: dict[str, Any]) -> None:
        if self.count % _STATISTICS_EVERY == 1:
            for statistic, side in zip(state["statistics"], (gradient, gradient.mT), strict=True):
                statistic.baddbmm_(side, side.mT, beta=0.97, alpha=0.03)
        if self.count % (_BASIS_EVERY if self.count > 4 * _BASIS_EVERY else _BASIS_EVERY // 5) != 1:
            return
        left, right = state["bases"]
        mean = left @ state["mean"] @ right.mT
        for axis, (statistic, basis) in enumerate(zip(state["statistics"], (left, right), strict=True)):
            sizes = statistic.diagonal(dim1=1, dim2=2).sum(1)[:, None, None]
            turned = statistic / (sizes + 1e-30) @ basis + 1e-8 * basis  # one round of power iteration
            order = (turned * basis).sum(1).argsort(descending=True)
            state["square"] = state["square"].take_along_dim(order.unsqueeze(2 - axis), axis + 1)
            state["bases"][axis] = torch.linalg.qr(turned.take_along_dim(order[:, None], 2))[0]
        left, right = state["bases"]
        state["mean"] = left.mT @ mean @ right


def _first_state(stacked: torch.Tensor) -> dict[str, Any]:
    bases = [torch.eye(size, device=stacked.device).repeat(len(stacked), 1, 1) for size in stacked.shape[1:]]
    return {
        "mean": torch.zeros_like(stacked),
        "square": torch.zeros_like(stacked),
        "statistics": [torch.zeros_like(basis) for basis in bases],
        "bases": bases,
    }
