"""The manual's examples, run as a reader would paste them."""
import os
import re
import signal
import subprocess
from contextlib import suppress

import pytest
from cluster import NATS_SERVER, lasting_port
from conftest import PATIENCE, PROGRAM, ROOT, SAMPLES

pytestmark = pytest.mark.no_sanitizer

PAGES = ["README.md", "samples/README.md",
         *(f"docs/{name}.md" for name in ("api", "command-line", "inspect", "operations", "options", "views"))]


def shell_blocks(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.S)


def examples(page):
    """The shell blocks that need only the program and its daemon: no build, and no other host."""
    return [block for block in shell_blocks(page) if not re.search(r"\bmake |\bserve |://", block)]


@pytest.fixture
def paste(tmp_path):
    """paste(script, port) runs it with that port for 8080, and then ends whatever it left running."""
    (tmp_path / "samples").symlink_to(SAMPLES)
    (tmp_path / "build").symlink_to(PROGRAM.parent)
    (tmp_path / ".curlrc").write_text("fail\n")
    settings = os.environ | {"PATH": f"{PROGRAM.parent}:{os.environ['PATH']}", "CURL_HOME": str(tmp_path),
                             "XDG_STATE_HOME": str(tmp_path)}

    def run(script, port):
        script = re.sub(r"(localhost|127.0.0.1):8080", f"127.0.0.1:{port}", script)
        with open(tmp_path / "log", "wb") as log:
            shell = subprocess.Popen(["bash", "-ec", script], cwd=tmp_path, stdout=log, stderr=log,
                                     env=settings | {"PATCHMILL_LISTEN": f"127.0.0.1:{port}"}, start_new_session=True)
        try:
            assert shell.wait(PATIENCE) == 0, script + (tmp_path / "log").read_text(errors="replace")
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    return run


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run_and_write_their_files(page, daemon, paste, tmp_path):
    assert examples(page)
    for block in examples(page):
        paste(block, daemon.port)
        for name in re.findall(r"(?:-o|>) (\w[\w.-]*)", block):
            assert (tmp_path / name).stat().st_size > 0, name


def in_the_background(block):
    """The reader would go on in another terminal, once the daemon is ready."""
    wait = "until curl -s localhost:8080/readyz; do kill -0 $!; sleep 0.05; done"
    return re.sub(r"^(patchmill serve.*?)( &)?$", rf"\1 &\n{wait}", block, flags=re.M)


@pytest.mark.parametrize("words", ["serve --token-file", "--webhook-secret-file"])
def test_the_examples_with_secrets_start_a_daemon(paste, words):
    [block] = [each for each in shell_blocks("docs/operating.md") if words in each]
    paste(in_the_background(block), lasting_port())


def test_the_example_of_submit_runs_on_the_example_of_a_cluster(paste, tmp_path):
    port = lasting_port()
    cluster = shell_blocks("docs/cluster.md")[0].replace("nats-server", f"{NATS_SERVER} -p {port}")
    paste(in_the_background(cluster.replace(":4222", f":{port}")) + shell_blocks("docs/submit.md")[0], lasting_port())
    models = [path.stem for path in SAMPLES.iterdir() if path.suffix in (".bpt", ".gbp", ".json")]
    assert sorted(path.stem for path in (tmp_path / "meshes").glob("*.glb")) == sorted(models)
