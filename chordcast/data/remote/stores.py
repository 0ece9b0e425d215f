"""Objects in S3 and its like, through fsspec. Each passes through a local file, so every format works."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from chordcast.data.remote.addresses import STORES, check_spelling, is_store, password_in, reason, scheme_of, shown
from chordcast.errors import DataError, OptionError


def file_system(url: str) -> tuple[Any, str]:
    package, settings = STORES.get(scheme_of(url) or ""), dict[str, Any]()
    if package == "s3fs":
        if password_in(url):
            raise OptionError(
                f"s3://{url.rpartition('@')[2].partition('?')[0]} can't hold credentials. "
                "Put them in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or in ~/.aws/credentials."
            )
        endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        settings = {"endpoint_url": endpoint} if endpoint else {}
    try:
        import fsspec

        return fsspec.core.url_to_fs(url, skip_instance_cache=True, use_listings_cache=False, **settings)
    except ImportError:
        if package == "s3fs":
            raise OptionError(
                f"{shown(url)} needs the extra 's3'. In chordcast's folder, run: pip install '.[s3]'"
            ) from None
        raise OptionError(f"{shown(url)} needs another package. Run: pip install fsspec {package}") from None


@contextmanager
def _reaching(url: str, action: str, outcome: str = "") -> Iterator[tuple[Any, str]]:
    try:
        yield file_system(url)
    except OptionError:
        raise
    except FileNotFoundError:
        what = "its bucket" if action == "write" else "it"
        raise DataError(f"Can't {action} {shown(url)}: {what} doesn't exist. Check the name.") from None
    except Exception as error:  # Each store's library has errors of its own, with no common root.
        raise DataError(
            f"Can't {action} {shown(url)}: {reason(error, url)}.{outcome} Check the address and the credentials."
        ) from None


def download(url: str, target: Path) -> Path:
    """One object, or a folder of them."""
    with _reaching(url, "read") as (store, path):
        if store.info(path)["type"] != "directory":
            store.get_file(path, str(target))
            return target
        target.mkdir()
        for member in store.find(path):
            parts = PurePosixPath(member).relative_to(path).parts
            if parts and ".." not in parts and not member.endswith("/"):
                target.joinpath(*parts).parent.mkdir(parents=True, exist_ok=True)
                store.get_file(member, str(target.joinpath(*parts)))
    return target


@contextmanager
def fetched(path: Any) -> Iterator[Any]:
    """A local copy of an object, for as long as the block lasts. Anything else is passed on."""
    check_spelling(path)
    if not is_store(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="chordcast-") as folder:
        yield download(path, Path(folder, PurePosixPath(shown(path)).name))


def check_store(url: str) -> None:
    """That its bucket is there, before any work is done."""
    with _reaching(url, "write") as (store, path):
        bucket, _, key = path.partition("/")
        if not key or url.endswith("/"):
            raise OptionError(f"The output {shown(url)} is a folder. Give an object's name.")
        try:
            store.info(bucket or "/")
        except PermissionError:
            return  # Writing may be allowed where listing isn't.
        except FileNotFoundError:
            if not store.exists(bucket):  # Older s3fs has no info on an empty one.
                raise


def upload(local: Path, url: str) -> None:
    with _reaching(url, "write", " It is as it was.") as (store, key):
        store.put_file(str(local), key)
