"""The path that every job-running command takes: check, submit, follow, deliver."""

import os
from typing import Any

import click

from chordcast.cli.delivery import Destinations, deliver, say
from chordcast.cli.flags import flag_of
from chordcast.cli.small_jobs import run_if_small
from chordcast.errors import OptionError

_CLIENT_METHODS = {"features": "compute_features", "reference": "build_reference"}
_OTHER_INPUTS = ("model", "future", "events", "items", "open_orders", "lifecycle", "overrides")


def run_job(kind: str, data: str, flags: dict[str, Any]) -> None:
    """Ends the command with its exit code."""
    broker, store, workers, detach = map(flags.pop, ("broker", "store", "workers", "detach"))
    destinations = Destinations.taken_from(flags)
    if "paths_output" in destinations.paths:
        flags["keep_paths"] = True
    for file, option in (("rollups", "roll_up"), ("replay_output", "replay"), ("by_group", "by")):
        if file in destinations.paths and not flags.get(option):
            raise OptionError(f"{flag_of(file)} needs {flag_of(option)}. Add that, or leave it out.")
    if (
        "rollups" not in destinations.paths
        and flags.get("roll_up")
        and not detach
        and "report" not in destinations.paths
    ):
        raise OptionError("--roll-up needs somewhere to go. Add --rollups FILE or --report FILE.")
    if detach and not broker:
        raise OptionError("--detach needs --broker or CHORDCAST_BROKER, since a private server ends with the command.")
    if not detach:
        destinations.check(kind, [data, *filter(None, map(flags.get, _OTHER_INPUTS))])
    elif destinations.files:
        say("--detach writes no file: pass the same flags to `chordcast jobs result`.")

    options = {name: value for name, value in flags.items() if value is not None}
    store = store or os.environ.get("CHORDCAST_STORE")
    if not (broker or workers or store) and (output := run_if_small(kind, data, options)):
        click.get_current_context().exit(deliver(output, **destinations.flags))

    from chordcast.cli.progress import follow
    from chordcast.client import Client

    with Client(broker, workers, say, store) as client:
        job = getattr(client, _CLIENT_METHODS.get(kind, kind))(data, **options)
        for note in (*job.spec.info.notes, *job.spec.notes):
            say(note)
        if detach:
            click.echo(job.id)
            return
        follow(job)
        code = deliver(job.output(), **destinations.flags)
    click.get_current_context().exit(code)
