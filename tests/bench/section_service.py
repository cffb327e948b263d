"""Conversions a second to gzipped STL, with the cache off: without HTTP, through /v1/convert, and as durable jobs.
The clients share the processors with the daemon, and download every result."""
import contextlib
import json
import os
import re
import socket
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable, Iterator

from harness import Bench, Failure

PROCESSORS = len(os.sched_getaffinity(0))
CLIENTS = 4 * PROCESSORS
PATIENCE = 60  # seconds for a server to start

# The daemon keeps its memory between jobs, and so must what it is compared with.
ALLOCATOR = f"GLIBC_TUNABLES=glibc.malloc.mmap_threshold={4 << 20}:glibc.malloc.trim_threshold={16 << 20}"


class Connection:
    """Just enough HTTP, since a general client would take a good share of the processors."""

    def __init__(self, port: int) -> None:
        self.link = socket.create_connection(("127.0.0.1", port))
        self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.scrap = bytearray(1 << 20)

    def ask(self, line: bytes, body: bytes = b"") -> bytes:
        """Gives the answer's headers, and reads past its body."""
        self.link.sendall(b"%s HTTP/1.1\r\nHost: bench\r\nContent-Length: %d\r\n\r\n%s" % (line, len(body), body))
        headers, _, start = self.link.recv(4096).partition(b"\r\n\r\n")
        if headers.startswith(b"HTTP/1.1 204"):
            return headers
        length = re.match(rb"HTTP/1.1 20[02] .*Content-Length: (\d+)", headers, re.S)
        if not length:
            raise Failure(f"{line!r} got {headers!r} {start!r}")
        left = int(length[1]) - len(start)
        while left:
            if not (count := self.link.recv_into(self.scrap, min(left, len(self.scrap)), socket.MSG_WAITALL)):
                raise Failure(f"the answer to {line!r} was cut short")
            left -= count
        return headers


def on_the_line(connection: Connection, model: bytes) -> None:
    connection.ask(b"POST /v1/convert", model)


def as_a_job(connection: Connection, model: bytes) -> bytes:
    """Gives the job's path."""
    path = connection.ask(b"POST /v1/jobs", model).split(b"Location: ")[1].split()[0]
    connection.ask(b"GET %s/result?wait=60" % path)
    return path


@contextlib.contextmanager
def running(bench: Bench, ready: str, *command: object) -> Iterator[tuple[int, re.Match]]:
    """Gives the process's id, and the pattern `ready` as found in its log. It works in an empty folder under the build
    folder, since the one for temporary files may be in memory."""
    with tempfile.TemporaryDirectory(dir=bench.build) as folder, tempfile.NamedTemporaryFile(dir=bench.scratch) as log, \
            subprocess.Popen(list(map(str, command)), cwd=folder, stderr=log) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not (found := re.search(ready, Path(log.name).read_text())):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise Failure(Path(log.name).read_text())
                time.sleep(0.02)
            yield process.pid, found
        finally:
            process.terminate()


@contextlib.contextmanager
def daemon(bench: Bench, *flags: object) -> Iterator[tuple[int, int]]:
    """Gives its process id and its port."""
    with running(bench, r'listening on http://[\d.]+:(\d+)"', bench.program, "serve", "--listen", "127.0.0.1:0",
                 "--cache-size", 0, "--data-dir", "data", *flags) as (process, port):
        yield process, int(port[1])


def rate_over_http(port: int, model: bytes, convert: Callable[[Connection, bytes], object], seconds: float) -> float:
    def client(_: int) -> int:
        connection, count = Connection(port), 0
        with connection.link:
            while time.perf_counter() < started + seconds:
                convert(connection, model)
                count += 1
        return count

    with ThreadPoolExecutor(CLIENTS) as pool:
        started = time.perf_counter()
        return sum(pool.map(client, range(CLIENTS))) / (time.perf_counter() - started)


def rate_without_http(bench: Bench, model: Path) -> float:
    """The better of a process on each processor, and one process on all."""
    def rate(threads: int) -> float:
        done = bench.run("env", ALLOCATOR, bench.build / "tests/bench/repeat", model, bench.runs(99), threads,
                         "compress", "gzip")
        return 1 / json.loads(done.stdout)["seconds"]

    with ThreadPoolExecutor(PROCESSORS) as pool:
        return max(sum(pool.map(rate, [1] * PROCESSORS)), rate(0))


def run(bench: Bench) -> None:
    model, seconds = bench.model("teapot"), 0.2 if bench.quick else 2
    with daemon(bench) as (_, port):
        rounds = [[rate_without_http(bench, model),
                   *(rate_over_http(port, model.read_bytes(), way, seconds) for way in (on_the_line, as_a_job))]
                  for _ in range(bench.runs(5))]
    alone, line, jobs = map(statistics.median, zip(*rounds))
    bench.table([model.name, "a second", "% of the first"],
                [[name, rate, 100 * rate / alone] for name, rate in
                 [("no HTTP", alone), ("/v1/convert", line), ("durable jobs", jobs)]])
    bench.target("/v1/convert, % of the rate without HTTP", 100 * line / alone, at_least=80)
    bench.target("durable jobs, % of the rate without HTTP", 100 * jobs / alone, at_least=50)
