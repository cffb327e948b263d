"""The API as a client sees it. Every test runs on both stores, and every answer is held against api/openapi.json."""
import gzip
import json
import re
import socket
import struct
import subprocess
from urllib.parse import unquote

import api
import pytest
from api import BAD_KNOTS, DOME, ENDLESS, MAX_UPLOAD, ORIGIN, Client, form, refusal
from conftest import PATIENCE, SAMPLES, wait_until

new_client, client = api.new_client, api.client
GZIP = ["--compress", "gzip"]


def test_a_conversion_gives_the_bytes_of_the_command_and_true_figures(client, convert):
    response = client.post("/v1/convert", DOME, tolerance=0.01)
    assert response.body == convert(DOME, "--tolerance", 0.01, *GZIP)
    assert response.headers["Content-Type"] == "application/gzip" and "Content-Encoding" not in response.headers
    assert response.headers.get_filename() == "model.stl.gz"
    assert struct.unpack_from("<I", gzip.decompress(response.body), 80)[0] == int(response.headers["Mesh-Triangles"])
    assert float(response.headers["Mesh-Tolerance"]) == 0.01
    # A disc has V - E + F = 1, and 2E = 3F + its rim.
    faces, vertices, rim = (int(response.headers[f"Mesh-{name}"]) for name in ("Triangles", "Vertices", "Open-Edges"))
    assert 2 * vertices - faces - rim == 2
    assert re.findall(r"(\w+);dur=[\d.]+", response.headers["Server-Timing"]) == ["queue", "read", "mesh", "write"]


@pytest.mark.parametrize("accepted, encoded", [("gzip, br", True), ("*", True), ("br", False), ("gzip;q=0, *", False)])
def test_gzip_is_an_encoding_only_for_a_client_that_takes_it(client, accepted, encoded):
    headers = client.post("/v1/convert", DOME, {"Accept-Encoding": accepted}, name="lid.bpt").headers
    assert (headers["Content-Type"], headers["Content-Encoding"], headers.get_filename()) == (
        ("model/stl", "gzip", "lid.stl") if encoded else ("application/gzip", None, "lid.stl.gz"))


@pytest.mark.parametrize("accept, query, name", [
    ("model/obj", {}, "model.obj.gz"),
    ("model/obj;q=0.5, model/gltf-binary", {}, "model.glb.gz"),
    ("image/png", {"width": 32}, "model.png"),
    ("application/json, text/plain, */*", {}, "model.stl.gz"),
    ("model/obj", {"Format": "PLY", "compress": "none"}, "model.ply"),
])
def test_accept_chooses_the_format_unless_the_query_does(client, accept, query, name):
    assert client.post("/v1/convert", DOME, {"Accept": accept}, **query).headers.get_filename() == name


def test_every_way_to_send_a_model_gives_the_same_mesh(client, convert):
    expected, packed = convert(DOME, "--segments", 3, *GZIP), gzip.compress(DOME)
    for body, headers in [(DOME, {"Content-Type": "application/x-www-form-urlencoded"}),
                          (DOME, {"Content-Type": "multipart/form-data"}),
                          (DOME.decode().replace("\n", "\r\n").encode("utf-16"), {"Content-Type": "text/plain"}),
                          (packed, {}), (packed, {"Content-Encoding": "gzip"}),
                          (iter([DOME[:7], DOME[7:]]), {}),
                          form(("a.bpt", DOME)), form(("a.bpt.gz", packed)), form(model=DOME.decode())]:
        assert client.post("/v1/convert", body, headers, segments=3).body == expected
    assert client.post("/v1/convert", *form(("a.bpt", DOME), segments=3), segments=9).body == expected


def test_a_bare_percent_sign_still_means_a_share(client, convert):
    assert client.post("/v1/convert?tolerance=2%", DOME).body == convert(DOME, "--tolerance", "2%", *GZIP)


def test_inspect_gives_the_report_of_the_command(client, patchmill):
    assert client.post("/v1/inspect", DOME).body == patchmill("inspect", "-", input=DOME).stdout


@pytest.mark.parametrize("body, headers, query, status, code, words", [
    (b"", {}, {}, 400, "empty_input", "--data-binary"),
    ((SAMPLES / "vase.bpt").read_bytes().replace(b"\n", b""), {}, {}, 400, "bad_syntax", "--data-binary"),
    (DOME, {}, {"tolerence": 1}, 400, "bad_option", "tolerance"),
    (DOME, {}, {"wait": 5}, 400, "bad_option", "GET"),
    (DOME, {}, {"callbackurl": "x"}, 400, "bad_option", "callback_url"),
    (DOME, {}, {"segments": 100000}, 422, "too_many_triangles", "--max-triangles"),
    (DOME, {"Content-Encoding": "br"}, {}, 415, "bad_encoding", "gzip"),
    (*form(("a", DOME), ("b", DOME)), {}, 400, "bad_upload", "/v1/batches"),
    (form(("a", DOME))[0][:-16], form()[1], {}, 400, "bad_upload", "cut short"),
    (b" " * (MAX_UPLOAD + 1), {}, {}, 413, "too_large", "--max-upload"),
    (*form(("a", b" " * (MAX_UPLOAD + 1))), {}, 413, "too_large", "--max-upload"),
    (gzip.compress(b" " * (MAX_UPLOAD + 1)), {}, {}, 413, "too_large", "--max-upload"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_request_is_told_the_cause(client, body, headers, query, status, code, words):
    refusal(client.post("/v1/convert", body, headers, status=status, **query), code, words)
    client.post("/v1/convert", DOME)


def test_an_error_names_its_line_or_its_pointer(client):
    assert client.post("/v1/convert", DOME.replace(b"1 1 1", b"1 x 1"), status=400).json()["line"] == 7
    assert client.post("/v1/convert", BAD_KNOTS, status=422).json()["pointer"].startswith("/objects/0/knots/0")


def test_too_large_an_upload_is_refused_before_it_is_sent_or_else_once_it_shows(client):
    with socket.create_connection(("127.0.0.1", client.daemon.port), PATIENCE) as link:
        link.sendall(f"POST /v1/convert HTTP/1.1\r\nHost: x\r\nAuthorization: {client.headers['Authorization']}\r\n"
                     "Expect: 100-continue\r\nContent-Length: 99999999999\r\n\r\n".encode())
        assert link.makefile("rb").readline().startswith(b"HTTP/1.1 413")
    chunks = iter([b" " * (MAX_UPLOAD // 2)] * 3)
    refusal(client.post("/v1/convert", chunks, status=413), "too_large", "--max-upload")


def test_the_same_model_and_options_come_from_the_cache_of_that_token_alone(new_client):
    mine, theirs = new_client(), new_client()
    first, again = mine.post("/v1/convert", DOME, angle=10), mine.post("/v1/convert", *form(("b", DOME), ANGLE=10))
    others = [mine.post("/v1/convert", DOME, angle=11), theirs.post("/v1/convert", DOME, angle=10)]
    assert [each.headers["Mesh-Cache"] for each in (first, again, *others)] == ["miss", "hit", "miss", "miss"]
    assert (again.body, again.headers["Mesh-Triangles"]) == (first.body, first.headers["Mesh-Triangles"])


def test_a_client_that_hangs_up_frees_the_worker(client):
    def is_running():
        return client.metric("patchmill_workers_busy") or client.metric('patchmill_jobs{state="running"}')

    with client.open("POST", "/v1/convert", ENDLESS):
        wait_until(is_running, "the conversion to start")
        with client.open("POST", "/v1/convert", ENDLESS):
            client.await_metric("patchmill_queue_depth", 1)
            assert client.get("/healthz").json() == client.get("/readyz").json() == {"status": "ok"}
        client.await_metric("patchmill_queue_depth", 0)
    client.post("/v1/convert", DOME)
    client.await_metric('patchmill_http_requests_total{method="POST",route="/v1/convert",status="499"}', 2)


@pytest.mark.parametrize("name, saved_as", [
    ("Füße 100%.bpt", "Füße 100%.stl.gz"),
    ('a"\r\nSet-Cookie: b.bpt', "a___Set-Cookie_ b.stl.gz"),
    ("../../etc/passwd", "passwd.stl.gz"),
    ("C:\\parts\\lid.bpt.gz", "lid.stl.gz"),
    (b"caf\xe9.bpt", "caf_.stl.gz"),
    ("..", "model.stl.gz"),
    ("é" * 500, "é" * 112 + ".stl.gz"),
], ids=range(7))
def test_a_name_stays_text_in_the_headers(client, name, saved_as):
    disposition = client.post("/v1/convert", DOME, name=name).headers["Content-Disposition"]
    plain, starred = re.fullmatch(r"""attachment; filename="([ !#-~]+)"(?:; filename\*=UTF-8''([\w%.~-]+))?""",
                                  disposition, re.ASCII).groups()
    assert (unquote(starred) if starred else plain) == saved_as


def test_a_warning_reaches_the_header_and_the_job_whatever_it_quotes(client):
    model = {"objects": [{"name": "é\r\nX: 1", "points": [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 1]]]}] * 2}
    sent = client.post("/v1/convert", model).headers.get_all("Mesh-Warning")
    assert sent and all(each.isascii() for each in sent)
    assert [unquote(each) for each in sent] == client.ended(client.submit(model))["warnings"]


def test_the_api_needs_a_token_and_the_probes_do_not(client):
    stranger = Client(client.daemon)
    for wrong in [{}, {"Authorization": "Bearer secret-"}, {"Authorization": "Bearer "}, {"Authorization": "secret-1"}]:
        refusal(stranger.post("/v1/convert", DOME, wrong, status=401), "unauthorized")
        stranger.get("/v1/jobs", wrong, status=401)
    stranger.get("/v1/jobs", {"Authorization": "bearer  secret-199"})
    for path in ["/healthz", "/readyz", "/metrics", "/openapi.json", "/model.schema.json", "/samples/vase.bpt"]:
        assert stranger.get(path).body and not stranger.request("HEAD", path).body


def test_only_the_named_origin_may_read_answers(client):
    for origin, allowed in [(ORIGIN, ORIGIN), (ORIGIN + ".evil.example", None), ("null", None)]:
        asking = {"Origin": origin, "Access-Control-Request-Method": "DELETE"}
        preflight = client.daemon.request("OPTIONS", "/v1/jobs/" + "0" * 32, None, asking)
        assert preflight.status == 204
        for response in preflight, client.post("/v1/convert", b"", asking, status=400):
            assert response.headers["Access-Control-Allow-Origin"] == allowed
        if allowed:
            assert "DELETE" in preflight.headers["Access-Control-Allow-Methods"]
            assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
    headers = client.post("/v1/convert", DOME, {"Origin": ORIGIN}).headers
    assert {name for name in headers if name.startswith(("Mesh-", "Server-"))} <= set(
        headers["Access-Control-Expose-Headers"].split(", "))


def test_a_wrong_path_or_method_is_named(client):
    wrong_method = client.daemon.request("GET", "/v1/convert")
    assert (wrong_method.status, wrong_method.headers["Allow"]) == (405, "POST, OPTIONS")
    refusal(wrong_method, "method_not_allowed", "POST")
    for path in ["/v2/convert", "/samples/..%2fapi%2fopenapi.json", "/%00", "/" + "x" * 5000]:
        refusal(client.daemon.request("GET", path), "not_found", "/openapi.json")


def test_promtool_accepts_the_metrics_and_they_count(client):
    names = ['patchmill_http_requests_total{method="POST",route="/v1/inspect",status="400"}',
             'patchmill_http_request_duration_seconds_count{method="POST",route="/v1/inspect"}']
    client.await_metric("patchmill_http_connections", 1)
    before = [client.metric(name) for name in names]
    client.post("/v1/inspect", b"", status=400)
    for name, value in zip(names, before):
        client.await_metric(name, value + 1)
    checked = subprocess.run(["promtool", "check", "metrics"], input=client.get("/metrics").body, capture_output=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")


def test_each_request_is_a_line_of_json_with_its_id_and_no_secret(client):
    def logged(response):
        words = f'"request_id":"{response.headers["X-Request-Id"]}"'
        return json.loads(wait_until(lambda: re.search(f".*{words}.*\n", client.daemon.log()), "the line")[0])

    accepted = client.post("/v1/jobs", DOME, {"X-Request-Id": "mine-1"}, status=202, name="hush")
    assert logged(accepted).items() >= {"request_id": "mine-1", "method": "POST", "path": "/v1/jobs", "status": 202,
                                        "bytes_in": len(DOME), "bytes_out": len(accepted.body), "client": "127.0.0.1",
                                        "job": accepted.json()["id"]}.items()
    odd = client.daemon.request("GET", "/a%0A%22%1B%FF", None, {"X-Request-Id": 'not "safe"'})
    assert logged(odd)["path"] == '/a\n"\x1b?' and re.fullmatch("[0-9a-f]{32}", odd.headers["X-Request-Id"])
    assert "secret-" not in client.daemon.log() and "hush" not in client.daemon.log()
