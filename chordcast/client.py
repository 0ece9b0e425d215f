"""Submitting jobs to workers, on a Redis of yours or on a private server that lasts as long as the client."""

import logging
import os
from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING, Any, Self, Unpack

from chordcast import keywords
from chordcast.errors import OptionError
from chordcast.job import Job, Link
from chordcast.keywords import Table, spelled_out
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import check_reachable
from chordcast.tasks.settings import Settings
from chordcast.tasks.store import store_address
from chordcast.warmup import COMPILING_NOTE, is_compiled
from chordcast.workers.private import PrivateServer
from chordcast.workers.threads import process_count

if TYPE_CHECKING:
    import pandas as pd

    from chordcast.learners.model import Model
    from chordcast.pipeline.results import Backtest, Result
    from chordcast.reference.reference_set import ReferenceSet

logger = logging.getLogger(__name__)

BROKER_VARIABLE = "CHORDCAST_BROKER"
_LARGEST_IN_MEMORY = 200_000_000  # bytes of a job on the private server; a larger one goes to its folder


class Client:
    """Runs the jobs of `chordcast.forecast` and its siblings on workers. Each call returns once its job is stored.

    With no `broker` and no CHORDCAST_BROKER, it starts a private server with `workers` processes (one a core by
    default), and `close` stops them. `announce` is told of whatever causes a wait, which is otherwise logged.
    Every job takes an `idempotency_key`: the same request with the same key returns the first job.
    `store`, or CHORDCAST_STORE, names a shared folder or a bucket for the jobs' data, which Redis then needn't hold.

    Examples
    --------
    >>> with chordcast.Client() as client:  # doctest: +SKIP
    ...     result = client.forecast("dataset:m3-yearly", 6).result()
    """

    def __init__(
        self,
        broker: str | None = None,
        workers: int | None = None,
        announce: Callable[[str], None] | None = None,
        store: str | os.PathLike[str] | None = None,
    ) -> None:
        self._settings = Settings.from_environment()
        self._announce, self._is_first_run = announce or logger.warning, False
        address = store_address(store)
        url = self._usual_url() if broker is None else broker
        if url is None:
            self._is_first_run = not is_compiled()
            private = PrivateServer(process_count(workers), has_store=bool(address))
            self._link = Link(private.broker, private, self._announce, address)
        elif workers is not None:
            raise OptionError(
                "workers sets the size of the private server, which isn't started when a broker is given. "
                "Leave it out, and start workers with `chordcast worker --broker URL --concurrency N`."
            )
        else:
            self._link = Link(Broker.parse(url), announce=self._announce, store=address)
            check_reachable(self._link.broker, self._announce)

    @spelled_out
    def forecast(
        self,
        data: Table,
        horizon: int,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.ForecastKeywords],
    ) -> "Job[Result]":
        """Submit the job of `chordcast.forecast`, with the same parameters. `result()` waits for it."""
        return self._submit("forecast", data, idempotency_key, horizon=horizon, **options)

    @spelled_out
    def order(
        self,
        data: Table,
        horizon: int | None = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.OrderKeywords],
    ) -> "Job[Result]":
        """Submit the job of `chordcast.order`, with the same parameters. `result()` waits for it."""
        return self._submit("order", data, idempotency_key, horizon=horizon, **options)

    @spelled_out
    def train(
        self,
        data: Table,
        horizon: int | None = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.TrainKeywords],
    ) -> "Job[Model]":
        """Submit the job of `chordcast.train`, with the same parameters. `result()` waits for it."""
        return self._submit("train", data, idempotency_key, horizon=horizon, **options)

    @spelled_out
    def backtest(
        self,
        data: Table,
        horizon: int,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.BacktestKeywords],
    ) -> "Job[Backtest]":
        """Submit the job of `chordcast.backtest`, with the same parameters. `result()` waits for it."""
        return self._submit("backtest", data, idempotency_key, horizon=horizon, **options)

    @spelled_out
    def compute_features(
        self, data: Table, *, idempotency_key: str | None = None, **options: Unpack[keywords.FeatureKeywords]
    ) -> "Job[pd.DataFrame]":
        """Submit the job of `chordcast.compute_features`, with the same parameters. `result()` waits for it."""
        return self._submit("features", data, idempotency_key, **options)

    @spelled_out
    def build_reference(
        self,
        data: Table,
        horizon: int,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.ReferenceKeywords],
    ) -> "Job[ReferenceSet]":
        """Submit the job of `chordcast.build_reference`, with the same parameters. `result()` waits for it."""
        return self._submit("reference", data, idempotency_key, horizon=horizon, **options)

    def job(self, job_id: str) -> Job[Any]:
        """Reattach to a job that any process submitted. Raises UnknownJobError or JobExpiredError."""
        self._link.prompt().record(job_id)
        return Job(job_id, self._link)

    def jobs(self, limit: int | None = None) -> list[Job[Any]]:
        """The broker's jobs, newest first."""
        return [Job(job_id, self._link) for job_id in islice(self._link.prompt().newest_first(), limit)]

    def close(self) -> None:
        """Jobs on a broker of yours go on. The private server's jobs end with it; results already fetched remain."""
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client: {'private server' if self._link.private else self._link.broker}>"

    def _usual_url(self) -> str | None:
        return os.environ.get(BROKER_VARIABLE) or None

    def _submit(self, kind: str, data: Any, idempotency_key: str | None = None, **options: Any) -> Job[Any]:
        from chordcast.pipeline.plans import plan
        from chordcast.pipeline.submission import prepare
        from chordcast.tasks.admission import bytes_needed
        from chordcast.tasks.app import App
        from chordcast.tasks.submitting import check_key, check_store, submit

        check_key(idempotency_key)
        if store := self._link.store:
            check_store(store)
        with prepare(kind, data, **options) as submission, App(self._link.broker, self._settings) as app:
            ledger = self._link.patient()
            check_reachable(self._link.broker, self._announce)
            if self._is_first_run:
                self._announce(COMPILING_NOTE)
                self._is_first_run = False
            if (private := self._link.private) and bytes_needed(submission, plan(submission.spec)) > _LARGEST_IN_MEMORY:
                store = store or private.store
            job_id, is_repeat = submit(app, ledger, submission, idempotency_key, store)
        if is_repeat:
            self._announce(f"This repeats job {job_id}, which has the same idempotency key. Nothing new was submitted.")
        return Job(job_id, self._link, is_repeat)


class PrivateClient(Client):
    """Always on a server of its own, whatever CHORDCAST_BROKER says."""

    submit = Client._submit

    def _usual_url(self) -> None:
        return None
