"""Crashes under load, and many connections. PATCHMILL_TEST_FULL=1 runs the full sizes, and holds times and memory
against their targets too, which takes an idle machine; -s shows the figures."""
import collections
import http.client
import os
import random
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from api import DOME, ENDLESS, Client
from conftest import PATIENCE, SAMPLES, wait_until

FULL = os.environ.get("PATCHMILL_TEST_FULL") == "1"
MODEL = (SAMPLES / "vase.bpt").read_bytes() if FULL else DOME


def test_no_job_is_lost_to_kill_9(start_daemon, convert):
    jobs, kills = (1000, 20) if FULL else (32, 3)
    # Results on both sides of the size at which the store turns to files.
    kinds = [{"segments": 1}, {"tolerance": "1%"}, {"segments": 4, "format": "obj"},
             {"segments": 11 if FULL else 105, "compress": "none"}]
    expected = [convert(MODEL, *[f"--{name}={value}" for name, value in ({"compress": "gzip"} | kind).items()])
                for kind in kinds]
    daemon = start_daemon("--cache-size", 0)
    client, paths, results = Client(daemon), {}, {}

    def insist(call):
        def attempt():
            try:
                return call()
            except (ConnectionError, http.client.HTTPException):
                return None
        return wait_until(attempt, "the daemon to answer")

    def submit(i):
        paths[i] = insist(lambda: client.submit(MODEL, {"Idempotency-Key": f"job {i}"}, **kinds[i % len(kinds)]))
        # Some clients download at once, so that kills hit downloads too, and submissions go on to the end.
        if i % 3 == 0:
            results[i] = insist(lambda: client.result(paths[i])) == expected[i % len(kinds)]

    # The jobs that a kill cut off end before the next, since one that runs in three crashes is meant to fail.
    choose, gap = random.Random(), jobs // (kills + 1)
    with ThreadPoolExecutor(6) as pool:
        submissions = [pool.submit(submit, i) for i in range(jobs)]
        for kill in range(kills):
            moment = kill * gap + choose.randrange(gap)
            wait_until(lambda: len(paths) >= moment, "more jobs to be accepted")
            time.sleep(choose.uniform(0, 0.02))
            daemon.kill()
            daemon.start()
            for job in daemon.request("GET", "/v1/jobs?state=running").json()["jobs"]:
                client.ended("/v1/jobs/" + job["id"])
        for each in submissions:
            each.result()

    assert all(results.values())
    assert [i for i in range(jobs) if client.result(paths[i]) != expected[i % len(kinds)]] == []
    listed = client.get("/v1/jobs", limit=1000).json()
    assert sorted(job["id"] for job in listed["jobs"]) == sorted(path[-32:] for path in paths.values())
    assert listed["next_cursor"] is None
    print(f"\n{jobs} jobs, {kills} kills: none lost or doubled, every result right;",
          sum(job["attempts"] > 1 for job in listed["jobs"]), "were cut off while running")


def test_many_connections_get_only_200_and_429(start_daemon, convert):
    seconds = 60 if FULL else 1
    daemon = start_daemon("--cache-size", 0, "--max-queue", 128 if FULL else 16)
    expected = convert(MODEL, "--compress", "gzip")
    end = time.monotonic() + seconds

    def connect():
        return http.client.HTTPConnection("127.0.0.1", daemon.port, timeout=PATIENCE)

    def hammer(_):
        statuses, connection = collections.Counter(), connect()
        while not statuses or time.monotonic() < end:
            connection.request("POST", "/v1/convert", MODEL)
            response = connection.getresponse()
            assert (response.read() == expected) == (response.status == 200)
            statuses[response.status] += 1
            if response.status == 429:
                time.sleep(0.1)  # a tenth of what Retry-After asks for
        connection.close()
        return statuses

    # curl times the probes, since Python's threads would mostly measure each other.
    with ThreadPoolExecutor(256) as pool:
        clients = pool.map(hammer, range(256))
        probes = subprocess.Popen(["curl", "-q", "-sS", "--rate", "20/s", "-H", "Connection: close", "-w",
                                   "%{stderr}%{http_code} %{time_total}\n", f"{daemon.url}/healthz?[1-{18 * seconds}]"],
                                  stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        memory = []
        while not memory or time.monotonic() < end:
            memory.append(Client(daemon).metric("process_resident_memory_bytes") / 2 ** 20)
            time.sleep(seconds / 60)
        codes, times = zip(*map(str.split, probes.communicate()[1].splitlines()))
        statuses = sum(clients, collections.Counter())

    assert statuses[200] and set(statuses) <= {200, 429} and set(codes) == {"200"}
    if FULL:
        slowest = statistics.quantiles(map(float, times), n=100)[98]
        early, late = max(memory[:len(memory) // 3]), max(memory[-len(memory) // 3:])
        print(f"\n{dict(statuses)} in {seconds} s; /healthz {slowest * 1e3:.1f} ms at the 99th percentile;",
              f"at most {early:.0f} MiB in the first third, {late:.0f} MiB in the last")
        assert statuses[429] and slowest < 0.05 and late < 1.2 * early


@pytest.mark.skipif(not FULL, reason="it is timed")
def test_a_cancelled_job_stops_within_100_ms(start_daemon):
    client, times = Client(start_daemon()), []
    for _ in range(20):
        path = client.submit(ENDLESS)
        client.await_state(path, "running")
        time.sleep(random.uniform(0, 0.3))
        started = time.monotonic()
        client.delete(path)
        while client.metric("patchmill_workers_busy") and time.monotonic() < started + PATIENCE:
            pass
        times.append(time.monotonic() - started)
    print(f"\nDELETE to an idle worker: {statistics.median(times) * 1e3:.0f} ms, at most {max(times) * 1e3:.0f} ms")
    assert max(times) < 0.1
