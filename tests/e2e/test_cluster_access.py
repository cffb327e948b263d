"""Credentials, TLS and the other --nats flags."""
import base64
import binascii
import json
import subprocess

import pytest
from api import DOME
from cluster import Cluster
from conftest import SAMPLES

pytestmark = pytest.mark.no_sanitizer


def assert_converts(cluster, *flags):
    front_end = cluster.add_front_end(*flags)
    cluster.add_worker(*flags)
    assert front_end.request("POST", "/v1/convert", DOME).status == 200
    return front_end.log() + cluster.workers[-1].log()


def write(path, text):
    path.write_text(text)
    return path


def openssl(folder, words, **options):
    return subprocess.run(["openssl", *words.split()], cwd=folder, check=True, capture_output=True, **options).stdout


def test_a_password_may_hold_any_character_and_stays_out_of_the_log(tmp_path, patchmill):
    password = 'se"cr\\et @:/é'
    with Cluster(tmp_path, config=f"authorization {{user: mill, password: '{password}'}}") as cluster:
        right, wrong = write(tmp_path / "right", password + "\r\n"), write(tmp_path / "wrong", "guess")
        for flags in [], ["--nats-user", "mill", "--nats-password-file", wrong]:
            assert "authorization violation" in patchmill("worker", *cluster.flags, *flags, status=1).stderr.lower()
        assert "et @:/" not in assert_converts(cluster, "--nats-user", "mill", "--nats-password-file", right)


def test_a_token_comes_from_a_file_or_the_url(tmp_path):
    with Cluster(tmp_path, config="authorization {token: open-sesame}") as cluster:
        log = assert_converts(cluster, "--nats-token-file", write(tmp_path / "token", "open-sesame\n"))
        cluster.flags = ["--nats", cluster.servers[0].url.replace("//", "//open-sesame@"), "--nats-name", "other"]
        assert "sesame" not in log + assert_converts(cluster)


class Key:
    """An Ed25519 key as NATS writes it. `kind` is the letter that its public form starts with."""

    def __init__(self, folder, name, kind):
        self.folder, self.file = folder, f"{name}.pem"
        openssl(folder, f"genpkey -algorithm ed25519 -out {self.file}")
        number = ord(kind) - ord("A")
        self.public = self.spell([number << 3], openssl(folder, f"pkey -in {self.file} -pubout -outform DER"))
        self.seed = self.spell([18 << 3 | number >> 2, (number & 3) << 6],
                               openssl(folder, f"pkey -in {self.file} -outform DER"))

    @staticmethod
    def spell(prefix, der):
        raw = bytes(prefix) + der[-32:]
        return base64.b32encode(raw + binascii.crc_hqx(raw, 0).to_bytes(2, "little")).decode().rstrip("=")

    def vouch_for(self, other, **claims):
        def encode(data):
            return base64.urlsafe_b64encode(data).decode().rstrip("=")
        parts = [{"typ": "JWT", "alg": "ed25519-nkey"},
                 {"iss": self.public, "sub": other.public, "iat": 1, "nats": claims | {"version": 2}}]
        signed = write(self.folder / "signed", ".".join(encode(json.dumps(part).encode()) for part in parts))
        return f"{signed.read_text()}.{encode(openssl(self.folder, f'pkeyutl -sign -rawin -inkey {self.file} -in signed'))}"


def test_a_credentials_file_signs_in(tmp_path):
    operator, system, account, user = (Key(tmp_path, number, kind) for number, kind in enumerate("OAAU"))
    traffic = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = traffic | dict.fromkeys(["conn", "disk_storage", "streams", "consumer"], -1)
    config = f"""operator: {operator.vouch_for(operator, type="operator")}
        system_account: {system.public}
        resolver: MEMORY
        resolver_preload {{
            {system.public}: {operator.vouch_for(system, type="account")}
            {account.public}: {operator.vouch_for(account, type="account", limits=limits)}
        }}"""
    blocks = {"NATS USER JWT": account.vouch_for(user, type="user", **traffic), "USER NKEY SEED": user.seed}
    text = "".join(f"-----BEGIN {name}-----\n{value}\n------END {name}------\n\n" for name, value in blocks.items())
    with Cluster(tmp_path, config=config) as cluster:
        assert_converts(cluster, "--nats-creds", write(tmp_path / "user.creds", text))


def certificate(folder, name, names):
    openssl(folder, f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}"
                    f" -addext subjectAltName={names} -keyout {name}.key -out {name}.pem")
    return folder / f"{name}.pem", folder / f"{name}.key"


def test_tls_checks_both_sides(tmp_path, patchmill):
    server, server_key = certificate(tmp_path, "server", "IP:127.0.0.1")
    client, client_key = certificate(tmp_path, "client", "DNS:client.test")
    identity = ["--nats-cert", client, "--nats-key", client_key]
    config = f"tls {{cert_file: '{server}', key_file: '{server_key}', ca_file: '{client}', verify: true, timeout: 60}}"
    with Cluster(tmp_path, config=config) as cluster:
        assert "certificate" in patchmill("worker", *cluster.flags, *identity, status=1).stderr
        assert "certificate" in patchmill("worker", *cluster.flags, "--nats-ca", server, status=1).stderr
        assert_converts(cluster, "--nats-ca", server, *identity)


def test_a_certificate_for_another_host_is_refused(tmp_path, patchmill):
    server, key = certificate(tmp_path, "server", "DNS:elsewhere.test")
    with Cluster(tmp_path, config=f"tls {{cert_file: '{server}', key_file: '{key}', timeout: 60}}") as cluster:
        assert "mismatch" in patchmill("worker", *cluster.flags, "--nats-ca", server, status=1).stderr


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("plain")) as cluster:
        yield cluster


def test_tls_never_falls_back_to_plain_text(plain, patchmill):
    assert "TLS" in patchmill("worker", "--nats", plain.servers[0].url.replace("nats:", "tls:"), status=1).stderr


def test_streams_that_are_not_ours_are_left_alone(plain, patchmill):
    assert "error" not in plain.servers[0].ask("$JS.API.STREAM.CREATE.KV_theirs", {"name": "KV_theirs"}, 60)
    assert "--nats-name" in patchmill("worker", *plain.flags, "--nats-name", "theirs", status=1).stderr


@pytest.mark.parametrize("verb", [["worker"], ["serve", "--listen", "127.0.0.1:0"]], ids=lambda verb: verb[0])
@pytest.mark.parametrize("flags, status, words", [
    (["--nats-replicas", 3], 1, "not part of a cluster"),
    (["--nats-replicas", 6], 2, "at most 5"),
    (["--nats-name", "a.b"], 2, "--nats-name"),
    (["--nats-ack-wait", 1], 2, "--nats-ack-wait"),
    (["--nats-user", "mill"], 2, "--nats-password-file"),
    (["--allow-host", "a..b"], 2, "--allow-host"),
    (["--nats-token-file", SAMPLES / "missing"], 1, "--nats-token-file: can't read"),
    (["--nats-ca", SAMPLES / "vase.bpt"], 1, "no certificate"),
])
def test_a_wrong_flag_is_named(plain, patchmill, verb, flags, status, words):
    assert words in patchmill(*verb, *plain.flags, *flags, status=status).stderr


@pytest.mark.parametrize("form, words", [("http://127.0.0.1:{}", "nats:// or tls://"), ("nats://127.0.0.1:{}x", "port")])
def test_a_wrong_url_is_named(plain, patchmill, form, words):
    assert words in patchmill("worker", "--nats", form.format(plain.servers[0].port), status=2).stderr


def test_a_worker_needs_a_url(patchmill):
    assert "--nats URL" in patchmill("worker", status=2).stderr
