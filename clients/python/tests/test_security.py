"""Each way to log in, against a real NATS server that demands it and a real sidecar."""

import base64
import json
import os
import subprocess

import nkeys
import pytest

import enpwatch
from harness import PATIENCE, eventually, population, program

SECRET = "s3cr/t@x"


def keypair(kind):
    return nkeys.from_seed(bytearray(nkeys.encode_seed(os.urandom(32), kind)))


def jwt(issuer, subject, **claims):
    def encode(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    payload = {
        "iss": issuer.public_key.decode(),
        "sub": subject.public_key.decode(),
        "nats": {"version": 2, **claims},
    }
    parts = [{"typ": "JWT", "alg": "ed25519-nkey"}, payload]
    signed = b".".join(encode(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encode(issuer.sign(signed))).decode()


def write_creds(path, account):
    user = keypair(nkeys.PREFIX_BYTE_USER)
    token = jwt(account, user, type="user", subs=-1, data=-1, payload=-1)
    path.write_text(
        f"-----BEGIN NATS USER JWT-----\n{token}\n------END NATS USER JWT------\n\n"
        f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n------END USER NKEY SEED------\n",
        newline="\r\n",
    )
    return path


def certificate(folder, name, issuer=None):
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    command = [program("openssl"), "req", "-x509", "-nodes", "-newkey", "ec", "-days", "2"]
    command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-subj", f"/CN={name}"]
    command += ["-out", cert, "-keyout", key, "-addext", "subjectAltName=IP:127.0.0.1"]
    if issuer:
        command += ["-CA", issuer[0], "-CAkey", issuer[1], "-addext", "basicConstraints=CA:FALSE"]
    else:
        command += ["-addext", "keyUsage=keyCertSign"]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


# Each returns the server's configuration, the right keywords, and wrong ones.


def token(_):
    return f'authorization {{token: "{SECRET}"}}', {"token": SECRET}, {"token": SECRET + "!"}


def password(_):
    right = {"user": "ann", "password": SECRET}
    config = f'authorization {{user: ann, password: "{SECRET}"}}'
    return config, right, {**right, "password": SECRET + "!"}


def nkey(folder):
    right, wrong = (keypair(nkeys.PREFIX_BYTE_USER) for _ in range(2))
    (folder / "right.nk").write_bytes(right.seed + b"\n")
    (folder / "wrong.nk").write_bytes(wrong.seed)
    config = f"authorization {{users: [{{nkey: {right.public_key.decode()}}}]}}"
    return config, {"nkey_file": folder / "right.nk"}, {"nkey_file": folder / "wrong.nk"}


def creds(folder):
    operator = keypair(nkeys.PREFIX_BYTE_OPERATOR)
    account, stranger = (keypair(nkeys.PREFIX_BYTE_ACCOUNT) for _ in range(2))
    limits = dict.fromkeys(["subs", "data", "payload", "conn"], -1)
    config = f"""
        operator: "{jwt(operator, operator, type="operator")}"
        resolver: MEMORY
        resolver_preload {{
          {account.public_key.decode()}: "{jwt(operator, account, type="account", limits=limits)}"
        }}"""
    right = write_creds(folder / "right.creds", account)
    wrong = write_creds(folder / "wrong.creds", stranger)
    return config, {"creds_file": right}, {"creds_file": wrong}


def tls(folder, verify=False):
    authority = certificate(folder, "authority")
    cert, key = certificate(folder, "server", authority)
    files = f'cert_file: "{cert}", key_file: "{key}", ca_file: "{authority[0]}"'
    config = f"tls {{{files}, verify: {str(verify).lower()}, timeout: {PATIENCE}}}"
    return config, {"tls_ca": authority[0]}, {"tls_ca": certificate(folder, "stranger")[0]}


def client_certificate(folder):
    config, trust, _ = tls(folder, verify=True)
    cert, key = certificate(folder, "sampler", (folder / "authority.crt", folder / "authority.key"))
    return config, {**trust, "tls_cert": cert, "tls_key": key}, trust


@pytest.fixture
def guarded(new_nats, new_sidecar):
    def start(config, login):
        server = new_nats(config).start()
        keys = "".join(f"{key} = {json.dumps(str(value))}\n" for key, value in login.items())
        new_sidecar("--nats", server.url, config=f"[nats]\n{keys}").start()
        return server

    return start


@pytest.mark.parametrize("way", [token, password, nkey, creds, tls, client_certificate])
def test_the_right_login_works_and_a_wrong_one_is_an_outage(guarded, tmp_path, run, warned, way):
    config, right, wrong = way(tmp_path)
    server = guarded(config, right)
    with enpwatch.Client(server.url, run=run, timeout=PATIENCE, strict=True, **right) as watch:
        assert watch.report(**population()).samples == 120
    with enpwatch.Client(server.url, run=run, timeout=PATIENCE, **wrong) as watch:
        assert watch.report(**population()) is None
        shown = "".join([repr(watch), *warned()])
    assert len(warned()) == 1
    assert "cannot connect" in shown
    assert "s3cr" not in shown


@pytest.mark.parametrize(
    ("way", "login"), [(token, "s3cr%2Ft%40x"), (password, "ann:s3cr%2Ft%40x")]
)
def test_a_login_in_the_url_is_decoded_and_never_shown(guarded, run, warned, way, login):
    server = guarded(*way(None)[:2])
    with enpwatch.Client(server.url.replace("//", f"//{login}@"), run=run) as watch:
        assert watch.report(**population())
        server.kill()
        assert watch.report(**population()) is None
        assert server.url in warned()[0]
        assert "s3cr" not in "".join([repr(watch), *warned()])


@pytest.mark.parametrize("login", ["ann:s3cr/t", "ann:s3cr#t", "ann:s3cr,t", "s3cr?t", "[s3cr"])
def test_a_malformed_url_is_not_quoted(login):
    with pytest.raises(ValueError, match="percent-encoded") as raised:
        enpwatch.Client(f"nats://{login}@127.0.0.1:1", run="r")
    assert "s3cr" not in str(raised.value)


def test_a_rotated_file_is_read_at_the_next_connection(guarded, tmp_path, run):
    config, right, wrong = nkey(tmp_path)
    with enpwatch.Client(guarded(config, right).url, run=run, **wrong) as watch:
        assert watch.report(**population()) is None
        right["nkey_file"].replace(wrong["nkey_file"])
        eventually(lambda: watch.report(**population()))


def test_tls_is_not_given_up_for_a_server_without_it(sidecar, run, warned):
    with enpwatch.Client(sidecar.url.replace("nats:", "tls:"), run=run) as watch:
        assert watch.report(**population()) is None
    assert "secure connection" in warned()[0]


@pytest.mark.parametrize("keyword", ["creds_file", "nkey_file", "tls_ca", "tls_cert"])
@pytest.mark.parametrize("exists", [True, False])
def test_a_bad_file_raises_at_once(sidecar, tmp_path, keyword, exists):
    path = tmp_path / "file"
    if exists:
        path.write_text("not what it should be\n")
    with pytest.raises(ValueError, match=keyword):
        enpwatch.Client(sidecar.url, run="r", **{keyword: path})


def test_a_confined_user_is_told_what_was_denied(guarded, warned):
    rights = 'permissions: {publish: "enp.batch.mine", subscribe: "_INBOX_ann.>"}'
    users = f"[{{user: root, password: pw}}, {{user: ann, password: pw, {rights}}}]"
    server = guarded(f"authorization {{users: {users}}}", {"user": "root", "password": "pw"})

    def report(**arguments):
        login = {"user": "ann", "password": "pw", "timeout": PATIENCE}
        with enpwatch.Client(server.url, **login, **arguments) as watch:
            return watch.report(**population())

    assert report(run="mine", inbox_prefix="_INBOX_ann")
    assert report(run="yours", inbox_prefix="_INBOX_ann") is None
    assert 'permissions violation for publish to "enp.batch.yours"' in warned()[0]
    assert report(run="mine") is None
    assert "set inbox_prefix" in warned()[1]
