"""Every error that chordcast raises on purpose. Each message names the cause and the remedy."""


class ChordcastError(Exception):
    """The root of chordcast's errors."""


class InputError(ChordcastError, ValueError):
    """Something that the caller gave can't be used. The command line exits with 2."""


class DataError(InputError):
    """A table can't be read, or can be read in more than one way."""


class OptionError(InputError):
    """An option's value breaks its rule."""


class ModelError(InputError):
    """A model or reference file is damaged, too new, or doesn't fit the job."""


class TooFewSeriesError(InputError):
    """A learner was given fewer series than it needs."""


class WriteError(ChordcastError, OSError):
    """A file couldn't be written, as when the disk is full."""


class FitError(ChordcastError):
    """A pool member can't model one series. It becomes a row of `problems`, and never fails a job."""


class BrokerError(ChordcastError):
    """Redis can't be reached, or refuses what was asked."""


class JobRefusedError(InputError):
    """A job passes a stated limit or won't fit in Redis."""


class UnknownJobError(InputError):
    """No job has this id."""


class JobExpiredError(InputError):
    """The job finished, and its results have since expired."""


class JobCancelledError(ChordcastError):
    """The job was cancelled, so it has no result."""


class JobFailedError(ChordcastError):
    """The job stopped without a result."""


class JobTimeoutError(ChordcastError, TimeoutError):
    """The job is still running after the time that the caller allowed."""
