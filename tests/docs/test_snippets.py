"""The manual's commands and snippets run, against a real service.

A page's `sh` blocks run as one script, and then its `python` blocks as another, in an empty folder. Blocks in any other
language, such as `bash` and `py`, are only shown. A block with `title="name"` is first saved under that name.
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.pages import PAGES, Block, blocks
from tests.rig import free_port
from tests.rig.processes import environment

# curl fails on a status of 400 or more, unless it has -i to show that status.
STRICT_SHELL = """set -euo pipefail
curl() { if [[ " $* " == *" -i "* ]]; then command curl "$@"; else command curl --fail-with-body "$@"; fi; }
"""
INTERPRETERS = {"sh": ("bash", STRICT_SHELL), "python": (sys.executable, "")}
CALLBACK_PORT = re.compile(r"""(127\.0\.0\.1(?::|", ))(900\d)\b""")


def run(command, folder, **variables):
    """Output goes to a file, and the whole group is ended, because a page may leave a server in the background."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (folder / ".output").open("w+") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment() | {"PATH": path, "no_proxy": "127.0.0.1"} | variables,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(180)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        output.seek(0)
        assert process.wait() == 0, output.read()[-5000:]


@pytest.fixture
def follow(service, tmp_path):
    """Does what a page's blocks say, with the test's service and free ports in place of the usual addresses."""
    ports = {}

    def localized(text):
        text = CALLBACK_PORT.sub(lambda found: f"{found[1]}{ports.setdefault(found[2], free_port())}", text)
        return text.replace("http://127.0.0.1:8000", service.url)

    def follow_blocks(page_blocks):
        for block in page_blocks:
            if block.title:
                with (tmp_path / block.title).open("x", encoding="utf-8") as file:
                    file.write(localized(block.text))
        for language, (interpreter, prelude) in INTERPRETERS.items():
            if script := "".join(block.text for block in page_blocks if block.language == language):
                for tool in ("curl", "jq"):
                    if re.search(rf"\b{tool} ", script) and not shutil.which(tool):
                        pytest.skip(f"{tool} is not installed")
                run([interpreter, "-c", prelude + localized(script)], tmp_path, SWARMEDA_URL=service.url)

    return follow_blocks


@pytest.mark.parametrize("page", [page for page in PAGES if any(b.language in INTERPRETERS for b in blocks(page))])
def test_a_page_runs(follow, page):
    follow(blocks(page))


@pytest.mark.parametrize(
    ("language", "text"),
    [("sh", "ID=$(curl -s http://127.0.0.1:8000/v1/absent | cat)\ntrue\n"), ("python", "1 / 0\n")],
    ids=["sh", "python"],
)
def test_a_stale_snippet_would_be_noticed(follow, language, text):
    with pytest.raises(AssertionError):
        follow([Block(language, None, text)])
