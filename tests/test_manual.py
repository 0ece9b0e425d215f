"""The manual's examples run as written, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The examples in operations.md address the reader's own Redis; tests/fleet runs those commands on a private one.
# Those in every-night.md address a PostgreSQL, and tests/remote runs them.
ELSEWHERE = ("operations.md", "every-night.md")
RUNNABLE = [page for page in PAGES if page.name not in ELSEWHERE and re.search("```(sh|python)", page.read_text())]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def script(path, line):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    for command in ("scripts/run", "bin/chordcast"):
        script(tmp_path / command, f'exec {shlex.quote(sys.executable)} -m chordcast "$@"')
    script(tmp_path / "scripts/test", "# This test is part of that command.")
    environment = {name: value for name, value in os.environ.items() if name != "CHORDCAST_BROKER"}
    environment |= {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "Agg"}
    printed = ""
    for program, language in ((["bash", "-e"], "sh"), ([sys.executable], "python")):
        code = "\n".join(blocks(page, language))
        done = subprocess.run([*program, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed += done.stdout + done.stderr
    assert not [line for block in blocks(page, "text") for line in block.splitlines() if line not in printed]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"
