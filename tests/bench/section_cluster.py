"""Durable jobs on three NATS servers, two front ends and one-thread workers, with the cache off. All share this
machine with the clients, which download every result. "Processor" is that of every server, but not of the clients.
It and the traffic cover a job's whole life, with its removal."""
import contextlib
import http.client
import json
import os
import shutil
import socket
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import SAMPLES, Bench, Failure
from section_service import PATIENCE, Connection, as_a_job, daemon, running

CLIENTS = 8
TINY = b"1\n1 1\n0 0 0\n1 0 0\n0 1 0\n1 1 0\n"
# Much meshing and a small result: 2,400 sines at each of 2,600 points.
COSTLY = json.dumps({"options": {"segments": 50}, "objects": [{
    "points": [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0]]],
    "operations": [{"op": "displace", "direction": [0, 0, 1],
                    "function": "+".join("0.001*" + "sin(" * 20 + f"{k}*u+v" + ")" * 20 for k in range(30))}] * 4}]}).encode()
ONE_THREAD = "--threads", 1, "--workers", 1


def get(port: int, path: str) -> tuple[int, bytes]:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read()


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def processor_seconds(processes: list[int]) -> float:
    fields = [Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split() for process in processes]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


class Cluster:
    def __init__(self, bench: Bench, stack: contextlib.ExitStack) -> None:
        self.bench, self.stack = bench, stack
        ports = free_ports(9)
        clients, peers, self.monitors = ports[:3], ports[3:6], ports[6:]
        self.urls, routes = (",".join(f"nats://127.0.0.1:{port}" for port in group) for group in (clients, peers))
        program = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")
        self.servers = [
            self.start("Server is ready", program, "-js", "-sd", ".", "-n", f"n{port}", "-a", "127.0.0.1", "-p", port,
                       "-m", monitor, "--cluster_name", "bench", "--cluster", f"nats://127.0.0.1:{peer}",
                       "--routes", routes)
            for port, peer, monitor in zip(clients, peers, self.monitors)]
        self.front_ends, self.ports = map(list, zip(*[stack.enter_context(daemon(bench, "--nats", self.urls))
                                                      for _ in range(2)]))
        self.workers: list[int] = []
        deadline = time.monotonic() + PATIENCE
        while any(get(port, "/readyz")[0] != 200 for port in self.ports):
            if time.monotonic() > deadline:
                raise Failure("JetStream never became ready")
            time.sleep(0.1)

    def start(self, ready: str, *command: object) -> int:
        return self.stack.enter_context(running(self.bench, ready, *command))[0]

    def add_worker(self) -> None:
        self.workers.append(self.start("jobs at once", self.bench.program, "worker", "--nats", self.urls,
                                       "--cache-size", 0, *ONE_THREAD))

    def traffic(self) -> list[int]:
        """Messages and their bytes: between patchmill and the servers, and among the servers."""
        def listed(path: str, key: str) -> list[dict]:
            return [each for port in self.monitors for each in json.loads(get(port, path)[1])[key]]

        clients, routes = listed("/connz", "connections"), listed("/routez", "routes")
        return [*(sum(each[f"in_{unit}"] + each[f"out_{unit}"] for each in clients) for unit in ("msgs", "bytes")),
                *(sum(each[f"out_{unit}"] for each in routes) for unit in ("msgs", "bytes"))]


def run_jobs(ports: list[int], model: bytes, count: int, remove: bool = False) -> float:
    """Gives the seconds that they took."""
    numbers = iter(range(count))

    def client(number: int) -> None:
        connection = Connection(ports[number % len(ports)])
        with connection.link:
            for _ in numbers:
                path = as_a_job(connection, model)
                if remove:
                    connection.ask(b"DELETE " + path)

    with ThreadPoolExecutor(CLIENTS) as pool:
        started = time.perf_counter()
        list(pool.map(client, range(CLIENTS)))
        return time.perf_counter() - started


def result_bytes(port: int, model: bytes) -> int:
    connection = Connection(port)
    with connection.link:
        return json.loads(get(port, as_a_job(connection, model).decode())[1])["result"]["bytes"]


def latency(port: int, model: bytes, count: int) -> list[float]:
    """Milliseconds to the result of a job that runs alone, and to remove it."""
    connection, times = Connection(port), []
    with connection.link:
        for _ in range(count // 10 + 1):
            started = time.perf_counter()
            path = as_a_job(connection, model)
            fetched = time.perf_counter()
            connection.ask(b"DELETE " + path)
            times.append((fetched - started, time.perf_counter() - fetched))
    return [1e3 * statistics.median(column) for column in zip(*times)]


def cost(ports: list[int], model: bytes, count: int, *groups: list[int]) -> list[float]:
    """Milliseconds of processor for a job under load, in each group of processes."""
    before = [processor_seconds(group) for group in groups]
    run_jobs(ports, model, count, remove=True)
    return [1e3 * (processor_seconds(group) - start) / count for group, start in zip(groups, before)]


def run(bench: Bench) -> None:
    usual = bench.model("teapot")
    # From all overhead to mostly meshing.
    loads = {"two triangles": (TINY, 200), usual.name: (usual.read_bytes(), 100),
             "roof.json": ((SAMPLES / "roof.json").read_bytes(), 40), "a costly displacement": (COSTLY, 16)}
    loads = {name: (model, 4 if bench.quick else count) for name, (model, count) in loads.items()}

    with daemon(bench, *ONE_THREAD) as (process, port):
        sizes = {name: result_bytes(port, model) for name, (model, _) in loads.items()}
        embedded_times = {name: latency(port, *load) for name, load in loads.items()}
        embedded_costs = {name: cost([port], *load, [process]) for name, load in loads.items()}

    with contextlib.ExitStack() as stack:
        cluster = Cluster(bench, stack)

        def rate(model: bytes, count: int) -> float:
            return count / statistics.median(run_jobs(cluster.ports, model, count) for _ in range(bench.runs(3)))

        def traffic(model: bytes, count: int) -> list[float]:
            before = cluster.traffic()
            run_jobs(cluster.ports, model, count, remove=True)
            return [(after - start) / count for start, after in zip(before, cluster.traffic())]

        cluster.add_worker()
        run_jobs(cluster.ports, TINY, CLIENTS)
        times = {name: latency(cluster.ports[0], *load) for name, load in loads.items()}
        costs = {name: cost(cluster.ports, *load, cluster.workers, cluster.front_ends, cluster.servers)
                 for name, load in loads.items()}
        one = {name: rate(*load) for name, load in loads.items()}
        cluster.add_worker()
        two = {name: rate(*load) for name, load in loads.items()}
        moved = {name: traffic(*load) for name, load in loads.items()}

    bench.table(["jobs a second", "one worker", "two workers", "ratio"],
                [[name, one[name], two[name], two[name] / one[name]] for name in loads])
    bench.table(["ms, alone", "to the result, embedded", "on NATS", "removal, embedded", "on NATS"],
                [[name, *(each[name][step] for step in (0, 1) for each in (embedded_times, times))] for name in loads])
    bench.table(["ms of processor", "embedded", "on NATS", "of it: worker", "front ends", "NATS servers"],
                [[name, *embedded_costs[name], sum(costs[name]), *costs[name]] for name in loads])
    bench.table(["a job", "model, bytes", "result, bytes", "messages with NATS", "their bytes", "messages within NATS",
                 "their bytes"],
                [[name, len(model), sizes[name], *moved[name]] for name, (model, _) in loads.items()])
