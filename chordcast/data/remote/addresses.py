"""Telling a database's URL from an object store's and from a path, and keeping its secrets out of every message."""

import os
import posixpath
import re
from typing import Any
from urllib.parse import parse_qsl, unquote

from chordcast.errors import OptionError

# Each scheme's package for fsspec.
STORES = {"s3": "s3fs", "s3a": "s3fs", "gs": "gcsfs", "gcs": "gcsfs", "oss": "ossfs", "sftp": "paramiko"}
STORES |= dict.fromkeys(("az", "abfs", "abfss", "adl"), "adlfs")
_NEITHER = ("http", "https", "ftp", "file")
_SECRET_KEY = r"(?i)pass|pwd|secret|token|key|sig|odbc_connect|credential"


def scheme_of(data: Any) -> str | None:
    found = re.match(r"(?:jdbc:)?([A-Za-z][\w.+-]+)://", data) if isinstance(data, str) else None
    return found[1].lower() if found else None


def is_store(data: Any) -> bool:
    return scheme_of(data) in STORES


def is_database(data: Any) -> bool:
    """A URL, or in Python SQLAlchemy's own URL or Engine."""
    is_sqlalchemy = type(data).__module__.startswith("sqlalchemy.") and type(data).__name__ in ("URL", "Engine")
    return is_sqlalchemy or scheme_of(data) not in (None, *STORES, *_NEITHER)


def url_text(data: Any) -> str:
    return data if isinstance(data, str) else getattr(data, "url", data).render_as_string(hide_password=False)


def _parts(url: str) -> tuple[str, str, str]:
    """The URL without its password and its query, and those two. A password may hold any character."""
    scheme, _, rest = url.partition("://")
    password = ""
    if found := re.match(r"([^:/?@]*):(?!\d+(?:/[^@?]*)?(?:\?|$))(.*)@([^@]*)$", rest, re.DOTALL):
        password, rest = found[2], f"{found[1]}@{found[3]}"
    rest, _, query = rest.partition("?")
    return f"{scheme}://{rest}", password, query


def shown(address: Any) -> str:
    """A path as it is, and a URL without its password or any secret setting."""
    if not scheme_of(address) and not is_database(address):
        return masked(str(address))
    bare, _, query = _parts(url_text(address))
    settings = [setting for setting in query.split("&") if "=" in setting and not re.search(_SECRET_KEY, setting)]
    return _without_settings(bare + f"?{'&'.join(settings)}" * bool(settings))


def masked(text: str) -> str:
    """Without what may be a password, in an address of any spelling: after password=, or between a : and an @."""
    if os.path.lexists(text):
        return text
    return re.sub(r"(?s)^((?:[^/@]*:[/\\]+)?[^:@]*:)(?![/\\]).+@", r"\1***@", _without_settings(text))


def _without_settings(text: str) -> str:
    return re.sub(r"(?is)((?:password|passwd|pwd)\s*[=:]).*", r"\1***", text)


def check_spelling(address: Any) -> None:
    """Refuses what holds a password and isn't a URL, before a library can repeat it."""
    text = os.fspath(address) if isinstance(address, str | os.PathLike) else ""
    if not scheme_of(address) and masked(text) != text:
        raise OptionError(
            f"{masked(text)} is neither a file nor a URL. Write a database's as postgresql://user@host/name, "
            "with two slashes, or correct the path."
        )


def location(address: Any) -> str:
    """The same text for every spelling of one file or object. An SQLite database's is its file's."""
    text, scheme = os.fspath(address), scheme_of(address) or ""
    rest = _parts(text)[0].partition("://")[2]
    if scheme in STORES:
        return f"{STORES[scheme]}:{posixpath.normpath('/' + rest.lstrip('/'))}"
    if scheme.startswith(("sqlite", "duckdb", "file")):
        text = unquote(rest if scheme == "file" else rest[1:].removeprefix("file:"))
    elif scheme:
        return text
    return os.path.realpath(os.path.expanduser(text))  # noqa: PTH111, since Path's own fails on an unknown user


def password_in(url: str) -> str:
    return _parts(url)[1]


def reason(error: BaseException, address: Any) -> str:
    """The first line of a library's error, without the address's secrets."""
    text = str(getattr(error, "orig", None) or error).strip() or type(error).__name__
    _, password, query = _parts(url_text(address))
    settings = re.findall(r"(?i)(?:password|passwd|pwd)\s*=\s*([^;&\s]+)", url_text(address))
    secrets = [
        *settings,
        password,
        unquote(password),
        *(value for key, value in parse_qsl(query) if re.search(_SECRET_KEY, key)),
    ]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
    return " ".join(text.splitlines()[0].split())[:300].rstrip(".")
