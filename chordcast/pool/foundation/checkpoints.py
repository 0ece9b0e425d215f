"""Finding a foundation model's weights, on the Hugging Face hub or in a folder."""

import hashlib
import importlib.util
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from chordcast.arrays import Json
from chordcast.errors import OptionError

_FILES = CONFIG, WEIGHTS = "config.json", "model.safetensors"
_PACKAGES = ("onnx", "onnxruntime", "safetensors", "huggingface_hub", "filelock")


@dataclass(frozen=True)
class Release:
    """The published model that a member uses by default."""

    member: str  # and the extra
    title: str
    architecture: str
    hub_name: str
    revision: str
    sha256: str  # of its weights, by which a copy in a folder is known
    variable: str  # that names such a folder


@dataclass(frozen=True)
class Checkpoint:
    folder: Path
    revision: str  # the hub's commit, or a digest of weights that aren't from there

    @property
    def config(self) -> Json:
        found: Json = json.loads((self.folder / CONFIG).read_text())
        return found


def located(release: Release, source: str, revision: str) -> Checkpoint:
    """`source` is a folder or a name on the hub, whose files are fetched once. Raises OptionError with a remedy."""
    if not all(map(importlib.util.find_spec, _PACKAGES)):
        raise OptionError(
            f"The member {release.member} needs the extra '{release.member}', here and on every worker. "
            f"In chordcast's folder, run: pip install '.[{release.member}]'"
        )
    folder = Path(source).expanduser()
    is_folder = folder.exists() or source.startswith((".", "/", "~")) or source.count("/") != 1
    if not is_folder:
        folder = _downloaded(release, source, revision or (release.revision if source == release.hub_name else "main"))
    try:
        if release.architecture not in Checkpoint(folder, "").config["architectures"]:
            raise ValueError
        found = (
            _revision_of(release, folder / WEIGHTS, (folder / WEIGHTS).stat().st_mtime) if is_folder else folder.name
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise OptionError(
            f"The member {release.member} found no {release.title} model in {source}. Give the folder that holds its "
            f"{CONFIG} and {WEIGHTS}, or a name on the hub such as {release.hub_name}."
        ) from error
    if is_folder and revision not in ("", found):
        raise OptionError(
            f"The member {release.member} needs revision {revision} of {release.title}, and {source} holds {found}. "
            f"Set {release.variable} to a folder with that revision, or train the model again."
        )
    return Checkpoint(folder, found)


@cache
def _revision_of(release: Release, path: Path, changed: float) -> str:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return release.revision if digest == release.sha256 else f"sha256-{digest[:16]}"


def _downloaded(release: Release, name: str, revision: str) -> Path:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url, try_to_load_from_cache

    try:
        paths = [try_to_load_from_cache(name, file, revision=revision) for file in _FILES]
        if not all(isinstance(path, str) for path in paths):
            get_hf_file_metadata(hf_hub_url(name, CONFIG, revision=revision))  # A download would retry at length.
            paths = [hf_hub_download(name, file, revision=revision) for file in _FILES]
        return Path(paths[0]).parent
    except Exception as error:  # The hub's client raises its own errors and its HTTP library's.
        raise OptionError(
            f"The member {release.member} can't get {name} at revision {revision} from the Hugging Face hub "
            f"({first_line(error)}). Check the name and the network, or copy the model to a folder and set "
            f"{release.variable} to it."
        ) from error


def first_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]
