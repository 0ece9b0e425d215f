import os
from pathlib import Path

# Otherwise --preset best would fetch the real model wherever the extra is installed.
os.environ["CHORDCAST_CHRONOS"] = "./no-model-in-tests"


def pytest_addoption(parser):
    parser.addoption("--list-lacking", metavar="FILE", help="List the tests that were skipped for want of something.")


def pytest_terminal_summary(terminalreporter, config):
    if path := config.getoption("--list-lacking"):
        skipped = terminalreporter.stats.get("skipped", [])
        names = {report.nodeid.partition("[")[0] for report in skipped if "needs " in report.longrepr[2]}
        Path(path).write_text("".join(f"{name}\n" for name in sorted(names)))
