"""Examples on the training device. Other processes keep making new ones, which replace the oldest."""

import os
import threading
from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch.utils.data import DataLoader, IterableDataset

from chordcast.arrays import FloatArray
from scripts.pretraining.deep.examples import PARTS, STEPS
from scripts.pretraining.deep.shapes import Dice


class Blocks(IterableDataset[FloatArray]):
    def __init__(self, make: Callable[[Dice], Iterator[FloatArray]]) -> None:
        self.make = make

    def __iter__(self) -> Iterator[FloatArray]:
        return self.make(Dice(np.random.default_rng(torch.initial_seed())))  # which differs in every process


class Store:
    def __init__(self, make: Callable[[Dice], Iterator[FloatArray]], capacity: int, device: torch.device) -> None:
        makers = max((os.cpu_count() or 1) - 2, 1)
        blocks = iter(DataLoader(Blocks(make), None, num_workers=makers, pin_memory=device.type == "cuda"))
        self.rows, self.made = torch.empty((capacity, sum(PARTS)), dtype=torch.float16, device=device), 0
        self._add(next(blocks))
        threading.Thread(target=self._keep_adding, args=[blocks], daemon=True).start()

    def draw(self, count: int) -> list[torch.Tensor]:
        """The origins' inputs, their steps' inputs, and the answers."""
        chosen = torch.randint(min(self.made, len(self.rows)), (count,), device=self.rows.device)
        origins, *by_step = self.rows[chosen].split(list(PARTS), dim=1)
        return [origins.float(), *(part.float().unflatten(1, (STEPS, -1)) for part in by_step)]

    def _keep_adding(self, blocks: Iterator[torch.Tensor]) -> None:
        for block in blocks:
            self._add(block)

    def _add(self, block: torch.Tensor) -> None:
        places = (self.made + torch.arange(len(block), device=self.rows.device)) % len(self.rows)
        self.rows[places] = block.to(self.rows.device, non_blocking=True)
        self.made += len(block)
