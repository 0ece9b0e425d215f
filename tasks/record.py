"""What the ledger knows about a job at one moment."""

import json
from dataclasses import dataclass
from typing import Literal, NamedTuple

LEDGER_FORMAT = 3
REDUCE = "reduce"

State = Literal["submitting", "running", "finished", "failed", "cancelled"]
UNFINISHED = ("submitting", "running")


class Unit(NamedTuple):
    """One task's work: `name` is a chunk's number, or REDUCE."""

    job_id: str
    stage: int
    name: str


@dataclass(frozen=True)
class StageOutline:
    """Enough of a stage to publish and report on it without loading the pipeline."""

    name: str
    task: str
    reduces: bool
    consumes: list[str]


@dataclass(frozen=True)
class JobRecord:
    """Times are seconds since 1970 by Redis's clock. `state`, `format`, `version` and `declined` never change form."""

    id: str
    fields: dict[str, str]

    def text(self, name: str) -> str:
        return self.fields.get(name, "")

    def count(self, name: str) -> int:
        return int(self.fields.get(name, 0))

    def time(self, name: str) -> float | None:
        return float(self.fields[name]) if name in self.fields else None

    @property
    def now(self) -> float:
        return float(self.fields["now"])

    @property
    def state(self) -> str:
        return self.fields["state"]

    @property
    def generation(self) -> str:
        """It changes whenever the job goes back to redo what Redis lost."""
        return self.text("generation")

    @property
    def is_readable(self) -> bool:
        return self.count("format") <= LEDGER_FORMAT

    @property
    def stages(self) -> list[StageOutline]:
        return [StageOutline(**stage) for stage in json.loads(self.fields["stages"])]

    @property
    def is_training(self) -> bool:
        """Whether only the stage's `reduce` is left."""
        is_mapped = self.count("series_done") >= self.count("series") or not self.count("chunks")
        return self.stages[self.count("stage")].reduces and self.state != "submitting" and is_mapped

    @property
    def declined(self) -> dict[str, str]:
        """The reasons of the workers that can't run the job, by worker."""
        return {name.partition(":")[2]: text for name, text in self.fields.items() if name.startswith("declined:")}
