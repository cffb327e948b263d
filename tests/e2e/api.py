"""The service on either store, and a client that holds every answer against api/openapi.json."""
import contextlib
import functools
import http.client
import io
import itertools
import json
import re
import struct
import threading
import warnings
import zipfile
from urllib.parse import urlencode

import pytest
from cluster import Cluster
from conftest import PATIENCE, ROOT, Daemon, wait_until
from jsonschema import Draft202012Validator
from mock_server import MockServer

SPEC = json.loads((ROOT / "api/openapi.json").read_text())
STORES = ["sqlite", "nats"]
ORIGIN = "https://app.example"
MAX_UPLOAD, MAX_BATCH, MAX_QUEUE = 2 << 20, 6 << 20, 40
GENERAL_HEADERS = {"date", "connection", "content-type", "content-length", "transfer-encoding", "cache-control", "vary",
                   "x-request-id", "x-content-type-options", "x-accel-buffering", "content-security-policy",
                   "access-control-allow-origin", "access-control-expose-headers", "timing-allow-origin", "retry-after"}


def dome(height=1):
    """One biquadratic patch as BPT."""
    return b"1\n2 2\n" + b"".join(b"%d %d %g\n" % (x, y, height * (x == y == 1)) for x in range(3) for y in range(3))


DOME = dome()
BAD_KNOTS = {"objects": [{"degree": [1, 1], "knots": [[0, 1, 0.5, 1], [0, 0, 1, 1]],
                          "points": [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0]]]}]}

# Minutes of work in little memory: four million points, each with thousands of sines.
SLOW_STEP = {"op": "displace", "direction": [0, 0, 1], "function": "0.001*" + "sin(" * 20 + "u+v" + ")" * 20}
SLOW_STEP["function"] = "+".join([SLOW_STEP["function"]] * 30)
ENDLESS = json.dumps({"options": {"segments": 2000}, "objects": [
    {"points": [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0]]], "operations": [SLOW_STEP] * 4}]}).encode()


def resolved(node):
    while "$ref" in node:
        node = functools.reduce(dict.get, node["$ref"].split("/")[1:], SPEC)
    return node


def strict(schema):
    """The schema without references, and with no room for a member that it doesn't describe."""
    schema = dict(resolved(schema))
    if parts := [strict(part) for part in schema.pop("allOf", [])]:
        return parts[0] | {"properties": {name: each for part in parts for name, each in part["properties"].items()},
                           "required": [name for part in parts for name in part["required"]]}
    if "properties" in schema:
        schema["properties"] = {name: strict(each) for name, each in schema["properties"].items()}
        schema.setdefault("additionalProperties", False)
    if "items" in schema:
        schema["items"] = strict(schema["items"])
    if "oneOf" in schema:
        schema["oneOf"] = [strict(each) for each in schema["oneOf"]]
    return schema


def check_value(value, schema):
    Draft202012Validator(strict(schema)).validate(value)


def check_response(method, path, response):
    template = next(each for each in SPEC["paths"] if re.fullmatch(re.sub(r"{\w+}", "[^/]+", each), path))
    answers = SPEC["paths"][template]["get" if method == "HEAD" else method.lower()]["responses"]
    assert str(response.status) in answers, (response.status, response.body)
    answer = resolved(answers[str(response.status)])
    headers = {name.lower(): resolved(each) for name, each in answer.get("headers", {}).items()}
    if response.status != 304:
        assert {name.lower() for name in response.headers} - GENERAL_HEADERS <= set(headers), response.headers
    for name, header in headers.items():
        assert name in response.headers or not header.get("required"), name
        for value in response.headers.get_all(name, []):
            check_value(value if header["schema"]["type"] == "string" else json.loads(value), header["schema"])
    if "content" not in answer:
        assert not response.body
        return
    schema = answer["content"][response.headers.get_content_type()].get("schema")
    if schema and method != "HEAD":
        check_value(response.json(), schema)
    if response.status >= 400 and method != "HEAD":
        assert response.json()["status"] == response.status
        assert response.json()["code"] in SPEC["components"]["schemas"]["Problem"]["properties"]["code"]["examples"]


def form(*files, **fields):
    """The body and headers of a multipart form. A file is (name, bytes), and its name goes in as it is."""
    parts = [(b'name="%s"' % name.encode(), str(value).encode()) for name, value in fields.items()]
    parts += [(b'name="file"; filename="%s"' % (name if isinstance(name, bytes) else name.encode()), content)
              for name, content in files]
    body = b"".join(b"--cut-here\r\nContent-Disposition: form-data; %s\r\n\r\n%s\r\n" % part for part in parts)
    return body + b"--cut-here--\r\n", {"Content-Type": "multipart/form-data; boundary=cut-here"}


def zipped(*files, method=zipfile.ZIP_DEFLATED):
    """A file is (name or ZipInfo, bytes)."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Duplicate name")
        for name, content in files:
            archive.writestr(name, content)
    return packed.getvalue()


def patched(archive, local, central, value):
    """Sets a 32-bit field of the first entry, given its offsets in the entry's two headers."""
    archive = bytearray(archive)
    for offset in local, archive.index(b"PK\1\2") + central:
        struct.pack_into("<I", archive, offset, value)
    return bytes(archive)


class Client:
    def __init__(self, daemon, token=None):
        self.daemon = daemon
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def request(self, method, path, body=None, headers=None, /, status=200, **query):
        """`status` is the one that must come; None takes any that the OpenAPI document lists."""
        response = self.daemon.request(method, path + ("?" + urlencode(query) if query else ""), body,
                                       self.headers | (headers or {}))
        assert status in (None, response.status), response.body[:1000]
        check_response(method, path.partition("?")[0], response)
        return response

    def get(self, path, headers=None, /, **query):
        return self.request("GET", path, None, headers, **query)

    post = functools.partialmethod(request, "POST")
    delete = functools.partialmethod(request, "DELETE")

    def open(self, method, path, body=None):
        """A connection whose request has been sent, and whose answer hasn't been read."""
        connection = http.client.HTTPConnection("127.0.0.1", self.daemon.port, timeout=PATIENCE)
        connection.request(method, path, body, self.headers)
        return contextlib.closing(connection)

    def submit(self, body=DOME, headers=None, /, **query):
        """The new job's path."""
        return self.post("/v1/jobs", body, headers, status=202, **query).headers["Location"]

    def submit_batch(self, body, headers=None, /, **query):
        return self.post("/v1/batches", body, headers, status=202, **query).headers["Location"]

    def ended(self, path, state="succeeded"):
        record = self.get(path, wait=PATIENCE).json()
        assert record["state"] == state, record
        return record

    def await_state(self, path, state):
        wait_until(lambda: self.get(path).json()["state"] == state, f"the state {state}")

    def result(self, path):
        return self.get(path + "/result", wait=PATIENCE).body

    def unzip(self, path):
        """A batch's manifest, and its other files by name."""
        with zipfile.ZipFile(io.BytesIO(self.result(path))) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
            assert len(files) == len(archive.namelist())
        manifest = json.loads(files.pop("manifest.json"))
        check_value(manifest, SPEC["components"]["schemas"]["Manifest"])
        assert set(files) == {job["file"] for job in manifest["jobs"]} - {None}
        return manifest, files

    def metric(self, name):
        lines = self.daemon.request("GET", "/metrics").body.decode().splitlines()
        return next((float(line.split()[-1]) for line in lines if line.startswith(name + " ")), 0)

    def await_metric(self, name, value):
        wait_until(lambda: self.metric(name) == value, f"{name} to be {value}")


def refusal(response, code, *words):
    problem = response.json()
    assert problem["code"] == code and all(word in problem["detail"] for word in words), problem
    return problem


@contextlib.contextmanager
def running_service(store, folder, *flags, worker_flags=()):
    """A front end with one worker: in the same process on SQLite, and in another on NATS."""
    worker_flags = ["--workers", 1, "--allow-host", "127.0.0.1", *worker_flags]
    if store == "nats":
        with Cluster(folder, *worker_flags) as cluster:
            daemon = cluster.add_front_end(*flags)
            cluster.add_worker()
            yield daemon
    else:
        with contextlib.closing(Daemon(folder, *flags, *worker_flags).start()) as daemon:
            yield daemon


@pytest.fixture(scope="module", params=STORES)
def new_client(request, tmp_path_factory):
    """Gives clients of one service, each with a new token, and so with jobs and a cache of its own."""
    folder = tmp_path_factory.mktemp(request.param)
    (folder / "tokens").write_text("".join(f"secret-{number}\n" for number in range(200)))
    numbers = itertools.count()
    with running_service(request.param, folder, "--token-file", folder / "tokens", "--cors-origin", ORIGIN,
                         "--max-batch", MAX_BATCH, "--max-queue", MAX_QUEUE,
                         worker_flags=["--max-upload", MAX_UPLOAD]) as daemon:
        yield lambda: Client(daemon, f"secret-{next(numbers)}")


@pytest.fixture
def client(new_client):
    return new_client()


@pytest.fixture
def gate():
    """A source_url that gives DOME only after gate.open(), so that its job runs for as long as a test needs."""
    opened = threading.Event()
    with MockServer(lambda request: opened.wait(PATIENCE) and (200, {}, DOME)) as server:
        server.open = opened.set
        server.await_requests = lambda count: wait_until(lambda: len(server.requests) >= count, "a job to fetch")
        yield server
        opened.set()
