"""The broker of the commands that make no sense without one."""

from typing import TYPE_CHECKING

from chordcast.errors import OptionError

if TYPE_CHECKING:
    from chordcast.client import Client


def required(broker: str | None) -> str:
    if not broker:
        raise OptionError(
            "This command needs a Redis. Give its URL with --broker or CHORDCAST_BROKER, such as "
            "redis://localhost:6379/0. (A private server lasts only as long as the command that started it.)"
        )
    return broker


def connect(broker: str | None) -> "Client":
    from chordcast.client import Client

    return Client(required(broker))
