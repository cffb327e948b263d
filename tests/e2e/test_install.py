"""The installed program and library, away from the checkout."""
import os
import re
import subprocess

import conftest
import pytest
from conftest import PROGRAM, ROOT, SAMPLES

pytestmark = pytest.mark.no_sanitizer

LIBRARIES = ["-lpatchmill", "-lz", "-lisal", "-lm", "-pthread"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    staged = tmp_path_factory.mktemp("staged here")
    outside_make = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    # Other tests are running the program, so it must not be rebuilt.
    run("make", "-C", ROOT, "--old-file=all", "install", f"BUILD={PROGRAM.parent}", f"DESTDIR={staged}",
        "PREFIX=/opt/mill", env=outside_make)
    return staged / "opt/mill"


def compiled(prefix, source, program, *compiler):
    run(*compiler, "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{prefix}/include", source, f"-L{prefix}/lib",
        *LIBRARIES, "-o", program)
    return program


def test_three_files_are_installed(prefix):
    installed = sorted(str(path.relative_to(prefix)) for path in prefix.parents[1].rglob("*") if path.is_file())
    assert installed == ["bin/patchmill", "include/patchmill.h", "lib/libpatchmill.a"]


def test_the_installed_daemon_holds_all_that_it_serves(prefix, start_daemon, convert, monkeypatch):
    expected = convert(SAMPLES / "vase.bpt")
    monkeypatch.setattr(conftest, "PROGRAM", prefix / "bin/patchmill")
    daemon = start_daemon()
    for route, path in [("/", "samples/web/index.html"), ("/samples/vase.bpt", "samples/vase.bpt")]:
        assert daemon.request("GET", route).body == (ROOT / path).read_bytes()
    assert "/v1/convert" in daemon.request("GET", "/openapi.json").json()["paths"]
    assert daemon.request("POST", "/v1/convert?compress=none", SAMPLES / "vase.bpt").body == expected


@pytest.mark.parametrize("compiler", [("cc", "-std=c99"), ("c++", "-x", "c++", "-std=c++11")])
def test_the_example_in_the_docs_gives_the_bytes_of_the_command_line(prefix, convert, tmp_path, compiler):
    (tmp_path / "example.c").write_text(re.search(r"```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)[1])
    example = compiled(prefix, tmp_path / "example.c", tmp_path / "example", *compiler)
    model = SAMPLES / "flange.json"
    assert run(example, input=model.read_bytes()).stdout == convert(model, "--format", "obj", "--tolerance", "0.05%")


def test_the_public_interface_keeps_its_promises_under_a_locale_with_decimal_commas(prefix, tmp_path):
    run("localedef", "-i", "tr_TR", "-f", "UTF-8", tmp_path / "tr_TR.UTF-8")  # whose I is no capital i, too
    user = compiled(prefix, ROOT / "tests/e2e/library_user.c", tmp_path / "user", "cc", "-std=c99")
    run(user, env={"LOCPATH": tmp_path, "LC_ALL": "tr_TR.UTF-8"})


def test_the_library_has_no_global_state_and_calls_no_file_socket_or_exit(prefix):
    library = prefix / "lib/libpatchmill.a"
    table = run("objdump", "--syms", library).stdout.decode()
    assert not re.findall(r" O \.(?:bss|data|data\.rel|data\.rel\.local)\s.*", table)

    called = set(re.findall(r" U (\w+)", run("nm", library).stdout.decode()))
    assert "malloc" in called or "calloc" in called
    assert not called & {"open", "fopen", "read", "write", "socket", "printf", "fprintf", "puts", "stderr", "exit", "abort",
                         "getenv", "setlocale", "atof", "sscanf", "strcasecmp", "rand", "strtok"}
    exported = re.findall(r" [TRD] (\w+)", run("nm", library).stdout.decode())
    assert [name for name in exported if not name.lower().startswith(("pm_", "patchmill_"))] == []
