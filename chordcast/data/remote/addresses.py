"""Telling a database's URL from an object store's and from a path, and keeping its secrets out of every message."""

import re
from typing import Any
from urllib.parse import parse_qsl, unquote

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
        return str(address)
    bare, _, query = _parts(url_text(address))
    settings = [setting for setting in query.split("&") if "=" in setting and not re.search(_SECRET_KEY, setting)]
    return bare + f"?{'&'.join(settings)}" * bool(settings)


def password_in(url: str) -> str:
    return _parts(url)[1]


def reason(error: BaseException, address: Any) -> str:
    """The first line of a library's error, without the address's secrets."""
    text = str(getattr(error, "orig", None) or error).strip() or type(error).__name__
    _, password, query = _parts(url_text(address))
    secrets = [password, unquote(password), *(value for key, value in parse_qsl(query) if re.search(_SECRET_KEY, key))]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
    return " ".join(text.splitlines()[0].split())[:300].rstrip(".")
