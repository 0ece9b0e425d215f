"""One plain line a record on standard error, with the job's id and never the broker's password."""

import logging
import re
import warnings

from chordcast.tasks.broker import Broker
from chordcast.tasks.context import current_job

_LINE = "%(asctime)s %(levelname)s pid=%(process)d%(job)s %(message)s"
# Celery's own lines name a task, whose id starts with its job's.
_JOB_IN_TASK_ID = re.compile(r"\[([0-9a-f]{16})\.\d+\.")
# At INFO these repeat, without the detail, what chordcast's tasks say.
_CHATTY = ("celery.app.trace", "celery.worker.strategy", "numba")
# At DEBUG the stores' libraries print each request, with its credentials.
_INDISCREET = (
    "botocore",
    "aiobotocore",
    "s3fs",
    "gcsfs",
    "adlfs",
    "ossfs",
    "oss2",
    "azure",
    "google",
    "urllib3",
    "paramiko",
)


class _Formatter(logging.Formatter):
    def __init__(self, broker: Broker) -> None:
        super().__init__(_LINE)
        self._broker = broker

    def format(self, record: logging.LogRecord) -> str:
        named = _JOB_IN_TASK_ID.search(record.getMessage())
        job_id = current_job.get() or (named[1] if named else None)
        record.job = f" job={job_id}" if job_id else ""
        return self._broker.hide_password(super().format(record))


def configure_logging(broker: Broker, level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(broker))
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # Both advise on Celery's own command line and settings, which a user of chordcast doesn't have.
    warnings.filterwarnings("ignore", r"\s*(You're running the worker with superuser|In Celery 5\.1 we introduced)")
    for name in (*_CHATTY, *_INDISCREET):
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))
