"""The broker of the commands that make no sense without one."""

from chordcast.errors import OptionError


def required(broker: str | None) -> str:
    if not broker:
        raise OptionError(
            "This command needs a Redis. Give its URL with --broker or CHORDCAST_BROKER, such as "
            "redis://localhost:6379/0. (A private server lasts only as long as the command that started it.)"
        )
    return broker
