"""Reading a broker's URL. Nothing in it is ignored, and no error quotes what may be a password."""

import difflib
import re
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from chordcast.errors import OptionError

SOCKET = "redis+socket"

_SCHEMES = {"redis": "redis", "rediss": "rediss", "sentinel": "sentinel"} | dict.fromkeys(
    (SOCKET, "socket", "unix"), SOCKET
)
_CERTIFICATE_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_COMMON_PARAMETERS = ("db", "virtual_host", "username", "password")
_OWN_PARAMETERS = {"rediss": (*_CERTIFICATE_FILES, "ssl_cert_reqs", "ssl_check_hostname"), "sentinel": ("master_name",)}
_ABOUT_TLS = re.compile("ssl|tls|secure|encrypt|cert", re.IGNORECASE)
_VERIFICATION = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
_FORMS = (
    "Use redis://[USER:PASSWORD@]HOST:PORT/DB, rediss://... for TLS, redis+socket:///PATH or "
    "sentinel://HOST:PORT/DB?master_name=NAME, and percent-encode any of @:/?#% in the password."
)


def read_url(url: str) -> dict[str, Any]:
    """The fields of a `Broker`."""
    try:
        return _fields([urlsplit(node) for node in re.split(";(?=sentinel://)", url.strip())])
    except OptionError:
        raise
    except (ValueError, KeyError, AttributeError):
        raise OptionError(f"The broker's URL can't be read. {_FORMS}") from None


def _fields(nodes: list[SplitResult]) -> dict[str, Any]:
    scheme = _SCHEMES[nodes[0].scheme]
    is_socket = scheme == SOCKET
    given: list[tuple[str, str]] = []
    for node in nodes:
        if _SCHEMES[node.scheme] != scheme or node.fragment or "@" in node.query + ("" if is_socket else node.path):
            raise ValueError
        given += parse_qsl(node.query, keep_blank_values=True)
    _check_names(scheme, [name for name, _ in given])
    for node in nodes:
        given += [("username", unquote(node.username or "")), ("password", unquote(node.password or ""))]
        given += [] if is_socket else [("db", node.path.strip("/"))]
    settings = _agreed(given)
    login = {"username": settings.get("username"), "password": settings.get("password")}
    fields: dict[str, Any] = {"scheme": scheme, "db": int(settings.get("db", 0)), **login}
    if fields["db"] < 0 or (is_socket and (nodes[0].hostname or not nodes[0].path)):
        raise ValueError
    if is_socket:
        return fields | {"path": unquote(nodes[0].path)}
    if scheme == "sentinel" and "master_name" not in settings:
        raise OptionError("The broker's URL doesn't say which primary to ask the sentinels for. Add ?master_name=NAME.")
    addresses = tuple(_address(scheme, node) for node in nodes)
    tls = _tls_settings(settings) if scheme == "rediss" else {}
    return fields | {"addresses": addresses, "tls": tls, "master_name": settings.get("master_name")}


def _check_names(scheme: str, names: list[str]) -> None:
    known = [*_COMMON_PARAMETERS, *_OWN_PARAMETERS.get(scheme, ())]
    for name in (name for name in names if name not in known):
        # What follows an & in a password looks like another parameter.
        shown = "one after the password" if "password" in names[: names.index(name)] else repr(name[:40])
        if _ABOUT_TLS.search(name) and scheme == "redis":
            remedy = "This URL isn't encrypted: for TLS, start it with rediss://."
        elif _ABOUT_TLS.search(name) and scheme != "rediss":
            remedy = f"{scheme}:// can't use TLS. Only rediss:// does."
        elif name == "master_name":
            remedy = "For Sentinel, start the URL with sentinel://."
        else:
            hint = "".join(f"Did you mean {near}? " for near in difflib.get_close_matches(name.lower(), known, 1))
            remedy = f"{hint}{scheme}:// takes {', '.join(known)}."
        raise OptionError(f"The broker's URL has a parameter that it can't take ({shown}). {remedy}")


def _agreed(given: list[tuple[str, str]]) -> dict[str, str]:
    settings: dict[str, str] = {}
    for name, value in given:
        name = "db" if name == "virtual_host" else name
        if value and settings.setdefault(name, value) != value:
            raise OptionError(f"The broker's URL gives two different values for {name}. Give one.")
    return settings


def _address(scheme: str, node: SplitResult) -> tuple[str, int]:
    usual_port = 26379 if scheme == "sentinel" else 6379
    if not node.hostname:
        raise OptionError(
            f"The broker's URL has no host; a variable in it may be empty. For this machine, write "
            f"{scheme}://localhost:{usual_port}/0, and for a Unix socket {SOCKET}:///PATH."
        )
    if node.port == 0:
        raise ValueError
    return node.hostname, node.port or usual_port


def _tls_settings(settings: dict[str, str]) -> dict[str, Any]:
    """Certificates and host names are verified unless the URL says otherwise."""
    files = {name: settings[name] for name in _CERTIFICATE_FILES if name in settings}
    for name, path in files.items():
        if not Path(path).is_file():
            raise OptionError(f"The broker's {name} file {path} doesn't exist. Check the path.")
    verification = _VERIFICATION.get(settings.get("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if verification is None:
        raise OptionError(f"The broker's ssl_cert_reqs must be one of {', '.join(_VERIFICATION)}.")
    check_name = settings.get("ssl_check_hostname", "true").lower()
    if check_name not in ("true", "false", "1", "yes"):
        raise OptionError("The broker's ssl_check_hostname must be true or false.")
    check = verification != ssl.CERT_NONE and check_name != "false"
    return files | {"ssl_cert_reqs": verification, "ssl_check_hostname": check}
