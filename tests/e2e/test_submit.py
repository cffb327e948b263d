"""`patchmill submit` against the real daemon, and against scripted servers for what a daemon rarely does."""
import gzip
import json
import os
import pty
import re
import signal
import socket
import subprocess
import threading

import pytest

from conftest import PATIENCE, PROGRAM, SAMPLES, run_program, wait_until
from mock_server import MockServer, make_certificate


def patch(height):
    return "1\n2 2\n" + "".join(f"{i} {j} {height if i == j == 1 else 0}\n" for i in range(3) for j in range(3))


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def outputs(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*")
            if path.is_file() and path.name != ".patchmill-submit"}


def summary(done):
    return re.fullmatch(r"(.*) in [\d.]+ s", done.stderr.splitlines()[-1])[1]


@pytest.fixture
def submit(tmp_path):
    """Submits the folder `in`, which starts with a.bpt, to the folder `out`."""
    write(tmp_path / "in", {"a.bpt": patch(1)})
    return lambda url, *flags, **options: run_program("submit", "in", "--server", url, "-o", "out", *flags,
                                                      cwd=tmp_path, **options)


def start_submit(folder, url, *flags, stderr=subprocess.PIPE):
    return subprocess.Popen([PROGRAM, "submit", "in", "--server", url, "-o", "out", *flags], cwd=folder, stderr=stderr,
                            text=True, env=os.environ | {"TERM": "xterm"})


# The real daemon


def test_a_tree_of_models_gives_the_same_tree_of_converts_bytes(submit, daemon, convert, tmp_path):
    odd = "sp ace&tolerance=9#ü%41"
    write(tmp_path / "in", {"deep/er/b.BPT.gz": gzip.compress(patch(2).encode()), "c.bpt": patch(3), "c.json": patch(4),
                            f"{odd}.bpt": patch(5), "notes.txt": "no", ".hidden/d.bpt": "no", "._a.bpt": "no"})
    (tmp_path / "in/deep/circle").symlink_to("..")
    done = submit(daemon.url + "/", "in/a.bpt", "--format", "obj", "--tolerance", "0.5%")
    heights = {"a.obj": 1, "deep/er/b.obj": 2, "c.bpt.obj": 3, "c.json.obj": 4, f"{odd}.obj": 5}
    assert outputs(tmp_path / "out") == {name: convert(patch(height), "--format", "obj", "--tolerance", "0.5%")
                                         for name, height in heights.items()}
    assert done.stderr.count("\n") == 1 and summary(done) == "5 converted, 0 skipped, 0 failed"


def test_compression_is_kept_when_asked_for_and_a_model_may_choose_its_format(submit, daemon, convert, tmp_path):
    model = json.loads((SAMPLES / "torus.json").read_text()) | {"options": {"format": "ply"}}
    write(tmp_path / "in", {"b.json": json.dumps(model)})
    submit(daemon.url, "--compress", "gzip")
    assert outputs(tmp_path / "out") == {"a.stl.gz": convert(patch(1), "--compress", "gzip"),
                                         "b.ply.gz": convert(model, "--compress", "gzip")}


def test_only_what_has_changed_is_converted_again(submit, daemon, convert, tmp_path):
    write(tmp_path / "in", {f"{name}.bpt": patch(1) for name in "bcd"})
    submit(daemon.url)
    assert summary(submit(daemon.url)) == "0 converted, 4 skipped, 0 failed"

    write(tmp_path / "in", {"a.bpt": patch(2), "b.bpt": patch(1)})
    (tmp_path / "out/c.stl").unlink()
    write(tmp_path / "out", {"d.stl": bytes(len(convert(patch(1))))})
    assert summary(submit(daemon.url)) == "3 converted, 1 skipped, 0 failed"
    expected = {"a.stl": convert(patch(2))} | {f"{name}.stl": convert(patch(1)) for name in "bcd"}
    assert outputs(tmp_path / "out") == expected

    for flags in ["--segments", 2], [], ["--force"]:
        assert summary(submit(daemon.url, *flags)) == "4 converted, 0 skipped, 0 failed"
    assert outputs(tmp_path / "out") == expected


def test_bad_models_fail_alone_with_converts_messages(submit, daemon, patchmill, tmp_path):
    bad = {"word.bpt": patch("oops"), "key.json": '{"objects": [{"pionts": []}]}'}
    write(tmp_path / "in", bad | {"klein.json": (SAMPLES / "klein-bottle.json").read_text()})
    done = submit(daemon.url, "missing.bpt", status=1)
    for name in *bad, "klein.json":
        local = patchmill("convert", f"in/{name}", "-o", "-", cwd=tmp_path, status=None).stderr
        assert local and set(local.splitlines()) <= set(done.stderr.splitlines())
    assert "missing.bpt: can't read it" in done.stderr
    assert summary(done) == "2 converted, 0 skipped, 3 failed"
    assert set(outputs(tmp_path / "out")) == {"a.stl", "klein.stl"}


def test_a_model_past_the_upload_limit_fails_alone(submit, start_daemon, tmp_path):
    write(tmp_path / "in", {"large.bpt": patch(1) + " " * 900_000, "larger.bpt": patch(1) + " " * 5_000_000})
    done = submit(start_daemon("--max-upload", "1K").url, status=1)
    assert done.stderr.count("--max-upload") == 2 and summary(done) == "1 converted, 0 skipped, 2 failed"


def test_an_output_never_replaces_its_model(patchmill, daemon, tmp_path):
    write(tmp_path, {"a.bpt": patch(1)})
    done = patchmill("submit", tmp_path, "--server", daemon.url, "-o", tmp_path, "--format", "bpt", status=1)
    assert "would replace the model" in done.stderr and outputs(tmp_path) == {"a.bpt": patch(1).encode()}


def test_tokens_and_tls(submit, start_daemon, tmp_path):
    certificate, key = make_certificate(tmp_path)
    token = "0123456789abcdef0123456789abcdef"
    write(tmp_path, {"tokens": f"# for the tests\n{token}\r\n", "in/b.bpt": patch(2)})
    server = start_daemon("--token-file", tmp_path / "tokens", "--tls-cert", certificate, "--tls-key", key)
    url = server.url.replace("http", "https")

    assert "--ca-file" in submit(url, "--token", token, status=1).stderr
    refused = submit(url, "--ca-file", certificate, "--token", token[::-1], status=1)
    assert refused.stderr.count("--token-file") == 1 and token[::-1] not in refused.stderr
    assert summary(refused) == "0 converted, 0 skipped, 0 failed, 2 unfinished"
    submit(url, "--ca-file", certificate, "--token-file", "tokens")
    submit(url, "--force", env=os.environ | {"PATCHMILL_TOKEN": token, "PATCHMILL_CA_FILE": str(certificate)})
    assert set(outputs(tmp_path / "out")) == {"a.stl", "b.stl"}


def test_a_run_outlasts_a_crash_of_the_server(start_daemon, convert, tmp_path):
    write(tmp_path / "in", {f"{i}.bpt": patch(1 + i % 2) for i in range(60)})
    server = start_daemon()
    with start_submit(tmp_path, server.url, "--jobs", "3") as client:
        wait_until(lambda: any((tmp_path / "out").glob("*.stl")), "a first output")
        server.kill()
        server.start()
        assert client.wait(PATIENCE) == 0, client.stderr.read()
    expected = convert(patch(1)), convert(patch(2))
    assert outputs(tmp_path / "out") == {f"{i}.stl": expected[i % 2] for i in range(60)}


def test_a_terminal_gets_a_bar_and_no_control_characters_from_names(daemon, tmp_path):
    write(tmp_path / "in", {"a.bpt": patch(1), "\033]0;title\a.bpt": "oops"})
    screen, terminal = pty.openpty()
    with start_submit(tmp_path, daemon.url, stderr=terminal) as client:
        os.close(terminal)
        shown = b""
        while b" failed in " not in shown:
            shown += os.read(screen, 4096)
        assert client.wait(PATIENCE) == 1
    os.close(screen)
    assert b"#] 100% 2/2, 1 failed" in shown and b"\r\033[K1 converted" in shown
    assert b"in/?]0;title?.bpt" in shown


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("flags, cause", [
    (["--jobs", "0"], "--jobs takes"), (["--retry-for", "soon"], "--retry-for takes"), (["--tolerence", "1"], "tolerance"),
    (["--server", "ftp://{host}"], "--server takes"), (["--token", "a\r\nb"], "printable"),
    (["--token-file", "none"], "--token-file none"), (["other/a.bpt"], "the same output")])
def test_a_wrong_call_sends_nothing(submit, tmp_path, flags, cause):
    write(tmp_path, {"other/a.bpt": patch(2)})
    with MockServer(obliging) as server:
        assert cause in submit(server.url, *(flag.format(host=server.host) for flag in flags), status=2).stderr
    assert server.requests == []


# Scripted servers

MESH = b"the mesh"


def job(state, status=200, **members):
    return status, {}, json.dumps({"id": "j1", "state": state, "result": {"format": "stl"}} | members).encode()


def obliging(request):
    if request.method == "POST":
        return job("queued", 202)
    return (200, {}, MESH) if request.path.endswith("/result") else job("succeeded")


def scripted(*answers):
    """Gives these answers in turn, and then obliges."""
    remaining = list(answers)
    return MockServer(lambda request: remaining.pop(0) if remaining else obliging(request))


def test_retries_wait_for_retry_after_and_repeat_the_key(submit, tmp_path):
    with scripted((429, {"Retry-After": 1}, b""), None, (503, {}, b"")) as server:
        submit(server.url)
    posts = [request for request in server.requests if request.method == "POST"]
    assert len(posts) == 4 and posts[1].time - posts[0].time >= 1
    assert {(post.headers["Idempotency-Key"], post.body) for post in posts} == {
        (posts[0].headers["Idempotency-Key"], patch(1).encode())}
    assert outputs(tmp_path / "out") == {"a.stl": MESH}


def test_a_retry_after_beyond_the_patience_ends_the_run(submit):
    with scripted((429, {"Retry-After": 3600}, b"")) as server:
        assert "--retry-for" in submit(server.url, status=1).stderr
    assert len(server.requests) == 1


def test_a_broken_download_is_fetched_again_or_leaves_nothing(submit, tmp_path):
    script = job("succeeded", 202), (200, {"Content-Length": 100}, b"half")
    with scripted(*script) as server:
        submit(server.url, "--retry-for", 0, status=1)
    assert outputs(tmp_path / "out") == {}
    with scripted(*script) as server:
        submit(server.url)
    assert outputs(tmp_path / "out") == {"a.stl": MESH}


def test_a_lost_job_is_submitted_again(submit, tmp_path):
    with scripted(job("queued", 202), (404, {}, b"")) as server:
        submit(server.url)
    assert [request.method for request in server.requests] == ["POST", "GET", "POST", "GET", "GET"]


@pytest.mark.parametrize("answer", [(200, {}, b"<html>"), (302, {"Location": "/login"}, b""), job("cancelled"),
                                    job("queued", id="../x"), job("succeeded", result={"format": "/../../x"})])
def test_an_answer_that_is_no_result_is_a_failure(submit, tmp_path, answer):
    with scripted(answer) as server:
        submit(server.url, status=1)
    assert len(server.requests) == 1 and outputs(tmp_path / "out") == {}


def test_a_server_that_is_not_there_is_named_without_its_password(submit):
    with socket.socket() as silent:  # bound, so that nobody else has the port, but not listening
        silent.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{silent.getsockname()[1]}"
        done = submit(f"http://me:secret@{host}", "--retry-for", "0.3", status=1)
    assert f"http://{host}: " in done.stderr and "secret" not in done.stderr


def test_several_files_are_under_way_at_once(submit, tmp_path):
    write(tmp_path / "in", {"b.bpt": patch(2), "c.bpt": patch(3)})
    together = threading.Barrier(3, timeout=PATIENCE / 4)

    def answer(request):
        together.wait()
        return obliging(request)

    with MockServer(answer) as server:
        assert summary(submit(server.url, "--jobs", 3, "--retry-for", 0)) == "3 converted, 0 skipped, 0 failed"


def test_a_signal_cancels_the_running_job_and_ends_the_program(tmp_path):
    write(tmp_path / "in", {"a.bpt": patch(1), "b.bpt": patch(2)})
    with MockServer(lambda request: job("running")) as server, start_submit(tmp_path, server.url, "-j1") as client:
        wait_until(lambda: len(server.requests) > 1, "a poll")
        client.terminate()
        assert "2 unfinished" in client.communicate(timeout=PATIENCE)[1] and client.returncode == -signal.SIGTERM
    assert [request.path for request in server.requests if request.method == "DELETE"] == ["/v1/jobs/j1"]
