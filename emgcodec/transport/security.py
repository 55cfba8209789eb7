"""Tokens, TLS and the rules for addresses. Settings are checked before any socket is opened."""

import hashlib
import hmac
import ipaddress
import logging
import os
import ssl
from pathlib import Path
from urllib.parse import urlsplit

from emgcodec.errors import InputError

TOKEN_VARIABLE = "EMGCODEC_TOKEN"
_MAX_TOKEN = 1024

PathLike = str | os.PathLike[str]

# websockets would log tokens and samples, so it gets a logger that no application can turn on.
SILENT = logging.Logger("emgcodec.transport.silent", logging.CRITICAL + 1)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def read_token(path: Path | None) -> str | None:
    """Return the token in a file, or the one in the environment if no file is named."""
    if path is None:
        return os.environ.get(TOKEN_VARIABLE) or None
    with path.open("rb") as file:
        return file.read(2 * _MAX_TOKEN).decode("utf-8-sig", "replace")


def authorization(token: str | None) -> str | None:
    """Check a token, and return the value of the Authorization header that carries it."""
    if token is None:
        return None
    text = token.strip() if isinstance(token, str) else ""
    if not (0 < len(text) <= _MAX_TOKEN and text.isascii() and text.isprintable()):
        raise InputError(f"a token must be one line of 1 to {_MAX_TOKEN} ASCII characters")
    return f"Bearer {text}"


def matches(given: str, expected: str) -> bool:
    """Compare two secrets in constant time. Their digests are compared, to hide their lengths."""
    digests = (hashlib.sha256(text.encode(errors="replace")).digest() for text in (given, expected))
    return hmac.compare_digest(*digests)


def check_exposure(host: str, has_tls: bool, has_token: bool, insecure: bool, tls: str) -> None:
    """Refuse a host other than loopback without TLS and a token, unless `insecure` is set.

    `tls` names the option that turns TLS on, for the error message.
    """
    missing = [] if has_tls else [f"TLS ({tls})"]
    missing += [] if has_token else [f"a token (--token-file or {TOKEN_VARIABLE})"]
    if missing and not insecure and not is_loopback(host):
        raise InputError(
            f"{host!r} is not a loopback address, so it needs {' and '.join(missing)}; "
            "--insecure does without"
        )


def client_context(
    url: str, has_token: bool, ca: PathLike | None, insecure: bool
) -> ssl.SSLContext | None:
    """Check a receiver's address, and return the TLS context for it, or None for ws://."""
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
        is_valid = parts.scheme in ("ws", "wss") and bool(host) and parts.port != 0
    except (AttributeError, TypeError, ValueError):
        is_valid = False
    # The address is not repeated in these messages, in case a token was put in it.
    if not is_valid:
        raise InputError("the receiver's address must look like ws://HOST:PORT or wss://HOST:PORT")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise InputError(
            "the receiver's address cannot hold a user, a query or a fragment; "
            f"a token goes in --token-file or {TOKEN_VARIABLE}"
        )
    check_exposure(host, parts.scheme == "wss", has_token, insecure, "a wss:// address")
    if parts.scheme == "ws":
        if ca is not None:
            raise InputError("--ca has no effect on a ws:// address; use wss://")
        return None
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(f"cannot read certificates from {ca}: {error}") from error
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    return context


def server_context(certificate: PathLike | None, key: PathLike | None) -> ssl.SSLContext | None:
    """Return the receiver's TLS context, or None if it has no certificate."""
    if certificate is None:
        if key is not None:
            raise InputError("a key needs its certificate; give --cert")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, password="")  # never prompt for one
    except OSError as error:
        raise InputError(
            f"cannot load the certificate {certificate} with an unencrypted key from "
            f"{key or 'the same file'}: {error}"
        ) from error
    return context
