"""Where the MQTT broker is, and how it is reached safely. Nothing here opens a connection."""

import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from dsp.base import BedsideError

PASSWORD_VARIABLE = "BEDSIDE_MQTT_PASSWORD"
USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883}
# An address is never repeated in a message, since a mistyped one may hold a password.
_BAD_ADDRESS = "the broker's address cannot be read: give mqtts://HOST:PORT or mqtts://USER@HOST:PORT"


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def broker_at(
    url: str, *, password_file: Path | None = None, ca_file: Path | None = None, allow_plain: bool = False
) -> Broker:
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise BedsideError(_BAD_ADDRESS) from None
    if parts.password is not None:
        raise BedsideError(
            f"other users can see a password in the address: set {PASSWORD_VARIABLE}, or give --password-file"
        )
    more = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in USUAL_PORTS or not host or port == 0 or more:
        raise BedsideError(_BAD_ADDRESS)
    plain = parts.scheme == "mqtt"
    if plain and ca_file:
        raise BedsideError("--ca-file has no effect on mqtt://, which is not encrypted: use mqtts://")
    if plain and not (allow_plain or _is_this_computer(host)):
        raise BedsideError(
            f"mqtt:// would send ECG to {host} unencrypted: use mqtts://, or give --allow-plain"
        )
    return Broker(
        host,
        port or USUAL_PORTS[parts.scheme],
        None if plain else _verifying_context(ca_file),
        unquote(parts.username) if parts.username else None,
        _read_password(password_file) if password_file else os.environ.get(PASSWORD_VARIABLE) or None,
    )


def _is_this_computer(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class _TidySocket(ssl.SSLSocket):
    """Paho leaves the socket open when a handshake fails."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _verifying_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise BedsideError(f"{ca_file} holds no certificate: give the authority's, in PEM form") from None
    except OSError as error:
        raise BedsideError(f"cannot read {ca_file}: {error.strerror}; check --ca-file") from error
    context.sslsocket_class = _TidySocket
    return context


def read_secret(path: Path, flag: str) -> str:
    """The text of the file that `flag` names."""
    try:
        raw = path.read_bytes()
        utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))  # as Windows PowerShell saves text
        return raw.decode("utf-16" if utf16 else "utf-8-sig")
    except OSError as error:
        named = "that file" if ":/" in str(path)[2:] else path  # a URL in its place may be the secret itself
        raise BedsideError(f"cannot read {named}: {error.strerror}; check {flag}") from error
    except UnicodeError:
        raise BedsideError(f"{path} is not text: save it as UTF-8") from None


def _read_password(path: Path) -> str:
    password = read_secret(path, "--password-file").strip("\r\n")
    if len(password.splitlines()) != 1:
        raise BedsideError(f"{path} must hold the password alone, on one line")
    return password
