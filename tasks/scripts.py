"""Every change to the ledger, as Lua that Redis runs whole or not at all. Each script is safe to repeat."""

from importlib.resources import files


def _lua(*names: str) -> str:
    return "".join((files("chordcast.tasks") / "lua" / f"{name}.lua").read_text() for name in names)


# About one job, for `Ledger.run`.
READ = _lua("shared", "losses", "read")
READ_FORMAT_1 = _lua("shared", "losses", "read_format_1")
CREATE = _lua("shared", "create")
UPLOAD = _lua("shared", "upload")
SEAL = _lua("shared", "seal")
CLAIM = _lua("shared", "losses", "claim")
NOTE_CHORD = _lua("shared", "note_chord")
BEGIN = _lua("shared", "losses", "begin")
UPDATE = _lua("shared", "update")
RELEASE = _lua("shared", "release")
PUT = _lua("shared", "put")
COMMIT = _lua("shared", "losses", "commit")
MEND = _lua("shared", "losses", "mend")
RECLAIM = _lua("shared", "reclaim")
NOTE = _lua("shared", "note")
STOP = _lua("shared", "stop")
DECLINE = _lua("shared", "decline")
DELETE = _lua("shared", "delete")
RELEASE_ALIAS = _lua("shared", "release_alias")

# About the whole broker.
LIST = _lua("list")
SWEEP = _lua("sweep")
TAKE_OFFICE = _lua("take_office")
RENEW_ENTRY = _lua("renew_entry")
