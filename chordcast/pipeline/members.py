"""Between the members that a job is given and the specs that its model or reference set records."""

from collections.abc import Mapping, Sequence

from chordcast.arrays import Json
from chordcast.errors import OptionError
from chordcast.pool.protocol import Member
from chordcast.pool.registry import member_spec, resolve_member

_UNREGISTERED: Json = {"unregistered": True}


def recorded_spec(member: Member) -> str | Json:
    """A member that no entry point provides is recorded as such, and must be handed over again to be used."""
    try:
        return member_spec(member)
    except OptionError:
        return _UNREGISTERED


def members_from_specs(specs: Mapping[str, str | Json], given: Sequence[Member]) -> tuple[Member, ...]:
    by_name = {member.name: member for member in given}
    for name, spec in specs.items():
        if spec == _UNREGISTERED and name not in by_name:
            raise OptionError(
                f"The model uses your own member {name!r}, which no installed entry point provides. "
                "In Python, pass it again in `pool`; for workers, register it and train again."
            )
    return tuple(by_name[name] if spec == _UNREGISTERED else resolve_member(spec) for name, spec in specs.items())
