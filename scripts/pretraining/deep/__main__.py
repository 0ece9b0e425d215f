"""Pretrain the network `deep`, and write its weights into the package.

    python -m scripts.pretraining.deep [--minutes 20] [--start-from WEIGHTS] [--hold-out]

It needs the extra `pretraining`, and uses a GPU if there is one. The learning rate follows the clock, and an
interrupted run resumes.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from chordcast.archive import atomic_path
from chordcast.pool.deep.network import WEIGHTS_PATH
from chordcast.pool.learned.pretrained import WEIGHTS_FORMAT
from scripts.benchmarks.cache import CACHE
from scripts.pretraining.deep.corpus import Corpus
from scripts.pretraining.deep.examples import blocks
from scripts.pretraining.deep.model import Model, Size
from scripts.pretraining.deep.soap import Soap
from scripts.pretraining.deep.store import Store

_BATCH_AND_STORE = {"cuda": (12_288, 12_000_000), "cpu": (384, 600_000)}  # in origins
_RATE, _DECAY, _WARM_UP_STEPS, _FALLING_SHARE = 2.5e-3, 0.05, 200, 0.75
_CHECKPOINT = CACHE / "pretraining" / "deep.pt"


def train(seconds: float, output: Path, trained: Path | None, holds_out: bool) -> None:
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    torch.manual_seed(0)
    model, used = Model(Size()).to(device), 0.0
    optimiser = Soap(model.parameters(), _DECAY)
    if _CHECKPOINT.exists():
        weights, optimiser.states, optimiser.count, used = torch.load(_CHECKPOINT, device)
        model.load_state_dict(weights)
    elif trained:
        with WEIGHTS_FORMAT.unpack(WEIGHTS_FORMAT.read(trained), str(trained)) as (_, arrays):
            model.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
    torch.manual_seed(optimiser.count + bool(trained))  # so that no example comes twice
    batch, capacity = _BATCH_AND_STORE[device.type]
    store, losses = Store(partial(blocks, Corpus(holds_out)), capacity, device), []
    loss_of, start = torch.compile(model.loss, disable=device.type == "cpu"), time.monotonic() - used
    while used < seconds:
        loss = loss_of(*store.draw(batch))
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 0.3)
        optimiser.step(_RATE * min((optimiser.count + 1) / _WARM_UP_STEPS, 1, (1 - used / seconds) / _FALLING_SHARE))
        losses.append(loss.detach())
        used = time.monotonic() - start
        if optimiser.count % 2000 == 0 or used >= seconds:
            print(f"step {optimiser.count}, {used:.0f} s: loss {torch.stack(losses).mean():.4f}", flush=True)
            losses.clear()
            _save(model, optimiser, used, output)


def _save(model: Model, optimiser: Soap, used: float, output: Path) -> None:
    _CHECKPOINT.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(_CHECKPOINT) as temporary:
        torch.save((model.state_dict(), optimiser.states, optimiser.count, used), temporary)
    arrays = {name: value.half().cpu().numpy() for name, value in model.state_dict().items()}
    with atomic_path(output) as temporary:
        Path(temporary).write_bytes(WEIGHTS_FORMAT.pack({"steps": optimiser.count}, arrays))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--output", type=Path, default=WEIGHTS_PATH)
    parser.add_argument("--start-from", type=Path, help="weights to train further")
    parser.add_argument("--hold-out", action="store_true", help="spare the points that the meta-learner learns from")
    arguments = parser.parse_args()
    if arguments.start_from and _CHECKPOINT.exists():
        parser.error(f"An earlier run is kept in {_CHECKPOINT}. Delete it, or resume it without --start-from.")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.set_float32_matmul_precision("high")
    with threadpool_limits(1):
        train(60 * arguments.minutes, arguments.output, arguments.start_from, arguments.hold_out)


if __name__ == "__main__":
    main()
