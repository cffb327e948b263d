"""The manual's examples, run as a reader would paste them."""
import os
import re
import subprocess

import pytest
from conftest import PATIENCE, PROGRAM, ROOT, SAMPLES

pytestmark = pytest.mark.no_sanitizer

PAGES = ["README.md", "samples/README.md",
         *(f"docs/{name}.md" for name in ("api", "command-line", "inspect", "operations", "options", "views"))]


def examples(page):
    """The shell blocks that need only the program and its daemon: no build, and no other host."""
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.S)
    return [block for block in blocks if not re.search(r"\bmake |\bserve |://", block)]


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run_and_write_their_files(page, daemon, tmp_path):
    (tmp_path / "samples").symlink_to(SAMPLES)
    (tmp_path / "build").symlink_to(PROGRAM.parent)
    (tmp_path / ".curlrc").write_text("fail\n")
    settings = os.environ | {"PATH": f"{PROGRAM.parent}:{os.environ['PATH']}", "CURL_HOME": str(tmp_path)}
    assert examples(page)
    for block in examples(page):
        done = subprocess.run(["bash", "-ec", block.replace("localhost:8080", f"127.0.0.1:{daemon.port}")],
                              cwd=tmp_path, env=settings, capture_output=True, timeout=PATIENCE)
        assert done.returncode == 0, block + done.stderr.decode()
        for name in re.findall(r"(?:-o|>) (\w[\w.-]*)", block):
            assert (tmp_path / name).stat().st_size > 0, name
