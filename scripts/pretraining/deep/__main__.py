"""Pretrain the network `deep`, and write its weights into the package.

    python -m scripts.pretraining.deep [--minutes 144] [--start-from WEIGHTS]

It needs the extra `pretraining`. The learning rate follows the CPU time used, and an interrupted run resumes.
"""

import argparse
import time
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from chordcast.archive import atomic_path
from chordcast.pool.deep.network import WEIGHTS_PATH
from chordcast.pool.learned.pretrained import WEIGHTS_FORMAT
from scripts.benchmarks.cache import CACHE
from scripts.pretraining.deep.examples import Examples
from scripts.pretraining.deep.model import Model, loss_of, start_from
from scripts.pretraining.deep.soap import Soap

_BATCH, _REUSE = 384, 3  # origins in a step, and how often each is seen
_STORE, _FIRST_FILL = 600_000, 40_000
_RATE, _WARM_UP_STEPS, _DECAY_SHARE = 1.6e-3, 150, 0.75
_CHECKPOINT = CACHE / "pretraining" / "deep.pt"


def train(seconds: float, output: Path, trained: Path | None) -> None:
    torch.manual_seed(0)
    model, used = Model(), 0.0
    optimiser = Soap(model.parameters(), decay=0.02)
    if _CHECKPOINT.exists():
        weights, optimiser.states, optimiser.count, used = torch.load(_CHECKPOINT)
        model.load_state_dict(weights)
    elif trained:
        with WEIGHTS_FORMAT.unpack(WEIGHTS_FORMAT.read(trained), str(trained)) as (_, arrays):
            start_from(model, {name: torch.tensor(array) for name, array in arrays.items()})
    examples, wanted, losses = Examples(_STORE, int(used) + bool(trained)), _FIRST_FILL, []
    start = time.process_time() - used
    while used < seconds:
        wanted += _BATCH // _REUSE
        while examples.made < wanted:
            examples.add_series()
        origins, steps, answers = (torch.from_numpy(part).float() for part in examples.draw(_BATCH))
        loss = loss_of(model(origins, steps), answers)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 0.5)
        optimiser.step(_RATE * min((optimiser.count + 1) / _WARM_UP_STEPS, 1, (1 - used / seconds) / _DECAY_SHARE))
        losses.append(loss.item())
        used = time.process_time() - start
        if optimiser.count % 500 == 0 or used >= seconds:
            print(f"step {optimiser.count}, {used:.0f} s: loss {sum(losses) / len(losses):.4f}", flush=True)
            losses.clear()
            _save(model, optimiser, used, output)


def _save(model: Model, optimiser: Soap, used: float, output: Path) -> None:
    _CHECKPOINT.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(_CHECKPOINT) as temporary:
        torch.save((model.state_dict(), optimiser.states, optimiser.count, used), temporary)
    arrays = {name: value.half().numpy() for name, value in model.state_dict().items()}
    with atomic_path(output) as temporary:
        Path(temporary).write_bytes(WEIGHTS_FORMAT.pack({"steps": optimiser.count}, arrays))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=144, help="of one core")
    parser.add_argument("--output", type=Path, default=WEIGHTS_PATH)
    parser.add_argument("--start-from", type=Path, help="weights to train further")
    arguments = parser.parse_args()
    if arguments.start_from and _CHECKPOINT.exists():
        parser.error(f"An earlier run is kept in {_CHECKPOINT}. Delete it, or resume it without --start-from.")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with threadpool_limits(1):
        train(60 * arguments.minutes, arguments.output, arguments.start_from)


if __name__ == "__main__":
    main()
