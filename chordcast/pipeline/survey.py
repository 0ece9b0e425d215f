"""The stage in which preparation learns from the whole collection, before any member is fitted."""

from chordcast.pipeline.stage import JobOutput, JobSpec, Stage, Workspace
from chordcast.preparation.chain import Preparation


def survey_stages(spec: JobSpec, withheld: int = 0, suffix: str = "") -> list[Stage]:
    return []


def learned_preparation(spec: JobSpec, workspace: Workspace | JobOutput, suffix: str = "") -> Preparation:
    return Preparation()
