"""SOAP (Vyas and others, 2024): Adam in the eigenbasis of each matrix's gradient statistics.

For a network this small it needs several times fewer steps than Adam, and a step costs little more.
"""

from collections.abc import Iterable

import torch

_MOMENTUM, _MEMORY = 0.95, 0.99
_STATISTICS_EVERY, _BASIS_EVERY = 3, 30


class Soap:
    def __init__(self, parameters: Iterable[torch.Tensor], decay: float) -> None:
        self.parameters, self.decay, self.count = list(parameters), decay, 0
        self.states = [
            {
                "mean": torch.zeros_like(parameter),
                "square": torch.zeros_like(parameter),
                "statistics": [torch.zeros(size, size) for size in parameter.shape],
                "bases": [torch.eye(size) for size in parameter.shape],
            }
            for parameter in self.parameters
        ]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.count += 1
        correction = (1 - _MEMORY**self.count) ** 0.5 / (1 - _MOMENTUM**self.count)
        for parameter, state in zip(self.parameters, self.states, strict=True):
            gradient, is_matrix = parameter.grad, parameter.ndim == 2
            if is_matrix:
                self._learn_bases(gradient, state)
                left, right = state["bases"]
                gradient = left.T @ gradient @ right
            state["mean"].lerp_(gradient, 1 - _MOMENTUM)
            state["square"].mul_(_MEMORY).addcmul_(gradient, gradient, value=1 - _MEMORY)
            change = state["mean"] / state["square"].sqrt().add_(1e-10)
            if is_matrix:
                change = left @ change @ right.T
                parameter.mul_(1 - rate * self.decay)
            parameter.sub_(change, alpha=rate * correction)
            parameter.grad = None

    def _learn_bases(self, gradient: torch.Tensor, state: dict) -> None:
        if self.count % _STATISTICS_EVERY == 1:
            for statistic, side in zip(state["statistics"], (gradient, gradient.T), strict=True):
                statistic.addmm_(side, side.T, beta=0.97, alpha=0.03)
        if self.count % _BASIS_EVERY != 1:
            return
        left, right = state["bases"]
        mean = left @ state["mean"] @ right.T
        for axis, statistic in enumerate(state["statistics"]):
            statistic = statistic / (statistic.trace() + 1e-30) + 1e-8 * torch.eye(len(statistic))
            if self.count == 1:
                state["bases"][axis] = torch.linalg.eigh(statistic.double())[1].flip(1).float()
                continue
            turned = statistic @ state["bases"][axis]
            order = (turned * state["bases"][axis]).sum(0).argsort(descending=True)
            state["square"] = state["square"].index_select(axis, order)
            state["bases"][axis] = torch.linalg.qr(turned[:, order])[0]
        left, right = state["bases"]
        state["mean"] = left.T @ mean @ right
