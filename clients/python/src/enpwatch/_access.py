"""Where the NATS servers are, and how to be let in."""

from __future__ import annotations

import os
import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from nats.aio.client import RawCredentials

FilePath = str | os.PathLike[str]

_SEED = re.compile(r"^\s*(SU[A-Z2-7]{56})\s*$", re.MULTILINE)
_JWT = re.compile(r"^\s*(eyJ[\w-]+\.[\w-]+\.[\w-]+)\s*$", re.MULTILINE)


@dataclass(frozen=True)
class Server:
    """One server. Its URL holds no secret, so it may be logged."""

    url: str
    tls_hostname: str
    login: dict[str, str] = field(repr=False)


def parse_servers(urls: str | Sequence[str]) -> list[Server]:
    """Read URLs, given as a list or separated by commas."""
    listed = urls.split(",") if isinstance(urls, str) else urls
    if not listed:
        raise ValueError("url names no server")
    return [_parse_server(url.strip()) for url in listed]


def _parse_server(url: str) -> Server:
    try:
        parts = urlsplit(url if "://" in url else f"nats://{url}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = None
    # The messages quote none of the URL: in a malformed one, any part may be the password.
    if not host or parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError(
            "url must look like nats://[user:password@]host[:port], "
            "with any of / ? # , in the password percent-encoded"
        )
    if parts.scheme not in ("nats", "tls"):
        raise ValueError("url must start with nats:// or tls://: the client speaks NATS, not HTTP")
    # nats-py would send these without decoding their percent escapes.
    login = {}
    if parts.password is not None:
        login = {"user": unquote(parts.username or ""), "password": unquote(parts.password)}
    elif parts.username:
        login = {"token": unquote(parts.username)}
    address = f"[{host}]" if ":" in host else host
    return Server(f"{parts.scheme}://{address}:{port or 4222}", host, login)


@dataclass(frozen=True, repr=False)
class Credentials:
    """The ways to authenticate. Files are read at each connection, so they may be rotated."""

    creds_file: FilePath | None
    nkey_file: FilePath | None
    token: str | None
    user: str | None
    password: str | None
    tls_ca: FilePath | None
    tls_cert: FilePath | None
    tls_key: FilePath | None

    def __post_init__(self) -> None:
        ways = [
            name for name in ("creds_file", "nkey_file", "token", "user") if getattr(self, name)
        ]
        if len(ways) > 1:
            raise ValueError(f"give one way to log in, not {' and '.join(ways)}")
        if (self.user is None) != (self.password is None):
            raise ValueError("user and password go together")
        if self.tls_key and not self.tls_cert:
            raise ValueError("tls_key needs tls_cert")
        for name in ("creds_file", "nkey_file", "tls_ca", "tls_cert", "tls_key"):
            # A sampler may change its working directory before the next connection.
            if path := getattr(self, name):
                object.__setattr__(self, name, Path(path).expanduser().absolute())
        self.connect_arguments({})

    def connect_arguments(self, url_login: dict[str, str]) -> dict[str, Any]:
        """Return the keywords for nats-py's connect."""
        arguments: dict[str, Any] = {}
        if self.creds_file:
            # nats-py's own reader loops for ever on a file without a JWT, and misreads CRLF.
            jwt = _find(_JWT, "user JWT", "creds_file", self.creds_file)
            seed = _find(_SEED, "user seed", "creds_file", self.creds_file)
            arguments["user_credentials"] = RawCredentials(
                f"-----BEGIN NATS USER JWT-----\n{jwt}\n-----BEGIN USER NKEY SEED-----\n{seed}\n"
            )
        elif self.nkey_file:
            arguments["nkeys_seed_str"] = _find(_SEED, "user seed", "nkey_file", self.nkey_file)
        elif self.token:
            arguments["token"] = self.token
        elif self.user:
            arguments.update(user=self.user, password=self.password)
        else:
            arguments.update(url_login)
        if self.tls_ca or self.tls_cert:
            arguments["tls"] = self._tls_context()
        return arguments

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.tls_ca)
        except OSError as error:
            raise ValueError(f"tls_ca: cannot load {self.tls_ca}: {error}") from None
        if self.tls_cert:
            try:
                # Without a password, OpenSSL would ask the terminal for that of a locked key.
                context.load_cert_chain(self.tls_cert, self.tls_key, password="")
            except OSError as error:
                files = f"{self.tls_cert} with the key in {self.tls_key or self.tls_cert}"
                raise ValueError(f"tls_cert: cannot load {files}: {error}") from None
        return context


def _find(pattern: re.Pattern[str], what: str, keyword: str, path: FilePath) -> str:
    try:
        text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        # The path is not quoted, in case it is the secret itself, given by mistake.
        raise ValueError(f"{keyword}: cannot read the file: {error.strerror}") from None
    match = pattern.search(text)
    if not match:
        raise ValueError(f"{keyword}: {path} holds no {what}")
    return match[1]
