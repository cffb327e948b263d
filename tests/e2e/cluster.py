"""Real NATS servers, front ends and workers, all on loopback."""
import json
import os
import random
import shutil
import socket
import subprocess

from conftest import PATIENCE, PROGRAM, Daemon, assert_no_sanitizer_report, wait_until

NATS_SERVER = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")
ports_given = set()


def lasting_port():
    """A free port below those that the kernel hands out, so that it stays free while its server is down."""
    while True:
        port = random.SystemRandom().randrange(20000, 32000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in ports_given:
            ports_given.add(port)
            return port


class Process:
    def __init__(self, folder, command):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.command, self.process = folder, command, None

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def start_until(self, words):
        with open(self.folder / "log", "ab") as log:
            seen = self.log().count(words)
            self.process = subprocess.Popen(list(map(str, self.command)), stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, cwd=self.folder)
        wait_until(lambda: self.process.poll() is not None or self.log().count(words) > seen, f"'{words}'")
        assert self.process.poll() is None, self.log()
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class NatsServer(Process):
    """`config` is more text for its configuration file. After a kill it comes back with the same ports and data."""

    def __init__(self, folder, config="", jetstream="{store_dir: data}"):
        super().__init__(folder, [NATS_SERVER, "-c", "nats.conf"])
        self.name, self.port, self.route_port = folder.name, lasting_port(), lasting_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.config = f"server_name: {self.name}\nlisten: 127.0.0.1:{self.port}\njetstream: {jetstream}\n{config}\n"

    def join(self, servers):
        routes = ", ".join(f"nats://127.0.0.1:{each.route_port}" for each in servers if each is not self)
        self.config += f"cluster {{name: test, listen: 127.0.0.1:{self.route_port}, routes: [{routes}]}}\n"

    def start(self):
        (self.folder / "nats.conf").write_text(self.config)
        return self.start_until("Server is ready")

    def ask(self, subject, body=b"", seconds=2):
        """One request in NATS's own text protocol. Gives the JSON answer, or None when there is none in time."""
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        inbox = f"_INBOX.{os.urandom(8).hex()}"
        with socket.create_connection(("127.0.0.1", self.port), seconds) as link, link.makefile("rb") as lines:
            link.sendall(f'CONNECT {{"verbose":false}}\r\nSUB {inbox} 1\r\nPUB {subject} {inbox} {len(body)}\r\n'.encode()
                         + body + b"\r\n")
            try:
                for line in lines:
                    if line.startswith(b"MSG "):
                        return json.loads(lines.read(int(line.split()[-1])))
            except TimeoutError:
                pass
        return None


class Worker(Process):
    def __init__(self, folder, *flags):
        super().__init__(folder, [PROGRAM, "worker", *flags])

    def start(self):
        return self.start_until("jobs at once")

    def ended_jobs(self):
        lines = [json.loads(line) for line in self.log().splitlines() if line.startswith("{") and line.endswith("}")]
        return [line["job"] for line in lines if line["message"] == "job"]

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    def close(self):
        if self.process.poll() is None:
            assert self.stop() == 0, self.log()
        assert self.process.returncode in (0, -9), self.log()
        assert_no_sanitizer_report(self.log())


class Cluster:
    """A context manager, which starts the servers and stops everything. `flags` go to every front end and worker."""

    def __init__(self, folder, *flags, servers=1, **server_options):
        self.folder = folder
        self.servers = [NatsServer(folder / f"nats-{i}", **server_options) for i in range(servers)]
        for server in self.servers if servers > 1 else []:
            server.join(self.servers)
        self.flags = ["--nats", ",".join(server.url for server in self.servers), *flags]
        self.front_ends, self.workers = [], []

    def start(self):
        try:
            for server in self.servers:
                server.start()
        except BaseException:
            self.close()
            raise
        return self

    def close(self):
        try:
            for each in self.front_ends + self.workers:
                each.close()
        finally:
            for each in self.front_ends + self.workers + self.servers:
                each.kill()

    __enter__ = start

    def __exit__(self, *_):
        self.close()

    def add_front_end(self, *flags, ready=True, **options):
        daemon = Daemon(self.folder / f"front-{len(self.front_ends)}", *self.flags, *flags, data_dir=False, **options)
        self.front_ends.append(daemon)
        daemon.start()
        if ready:
            await_ready(daemon)
        return daemon

    def add_worker(self, *flags):
        self.workers.append(Worker(self.folder / f"worker-{len(self.workers)}", *self.flags, *flags))
        return self.workers[-1].start()

    def stream(self, name):
        """What JetStream says of a stream, once it has a leader."""
        def look():
            server = next(each for each in self.servers if each.process.poll() is None)
            info = server.ask(f"$JS.API.STREAM.INFO.{name}") or {}
            return "state" in info and (len(self.servers) == 1 or info["cluster"].get("leader")) and info
        return wait_until(look, f"a leader of {name}")

    def leader(self, stream):
        name = self.stream(stream)["cluster"]["leader"]
        return next(server for server in self.servers if server.name == name)


def await_ready(front_end):
    wait_until(lambda: front_end.request("GET", "/readyz").status == 200, "/readyz to pass")
