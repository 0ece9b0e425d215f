"""Converting a model once into the user's cache, and running it there on one core.

The cache holds the weights as the processor reads them, so that all workers on a machine map the same memory.
"""

import hashlib
import json
import shutil
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import platformdirs
from filelock import FileLock

from chordcast.pool.foundation.graph import Graph, Precision
from chordcast.processor import processor

_GRAPH, _CHECKSUMS = "model.onnx", "checksums.json"


@cache
def eight_bits() -> Precision:
    """Signed products are the faster, but saturate on x86 processors without VNNI."""
    graph, ones = Graph("int8"), np.ones((64, 64), np.float32)
    model = graph.finished({"rows": 2}, graph.linear("rows", ones)[0])
    (found,) = _opened(model.SerializeToString()).run(None, {"rows": ones})
    return "int8" if np.allclose(found, 64) else "uint8"


def session(name: str, build: Callable[[], Any]) -> onnxruntime.InferenceSession:
    """`name` stands for the weights and the graph. `build` gives the ONNX model, if the cache has no sound copy."""
    machine = hashlib.sha256(repr((onnxruntime.__version__, processor())).encode()).hexdigest()[:8]
    folder = platformdirs.user_cache_path("chordcast") / "models" / f"{name}-{machine}"
    if not _is_sound(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{folder}.lock"):  # The system frees it if its holder is killed.
            if not _is_sound(folder):
                _convert(build(), folder)
    return _opened(str(folder / _GRAPH))


def _convert(model: Any, folder: Path) -> None:
    """The checksums come last, so a folder without them is unfinished."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    options = onnxruntime.SessionOptions()
    options.optimized_model_filepath = str(folder / _GRAPH)
    options.add_session_config_entry("session.optimized_model_external_initializers_file_name", "weights")
    options.add_session_config_entry("session.save_external_prepacked_constant_initializers", "1")
    _opened(model.SerializeToString(), options)
    (folder / _CHECKSUMS).write_text(json.dumps(_checksums(folder)))


def _is_sound(folder: Path) -> bool:
    try:
        return bool(json.loads((folder / _CHECKSUMS).read_text()) == _checksums(folder))
    except (OSError, ValueError):
        return False


def _checksums(folder: Path) -> dict[str, int]:
    return {path.name: zlib.crc32(np.memmap(path, mode="r")) for path in folder.iterdir() if path.name != _CHECKSUMS}  # type: ignore[arg-type]


def _opened(model: str | bytes, options: Any = None) -> onnxruntime.InferenceSession:
    options = options or onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.log_severity_level = 3
    options.enable_mem_pattern = False  # It would keep a plan for every shape of batch.
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
