"""Writes the files for a Mosquitto with TLS and a login, and for its clients."""

import base64
import getpass
import hashlib
import ipaddress
import os
import re
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from leadzero.controller.errors import InputError

_USER = "gauge"
_LOOPBACK = ("localhost", "127.0.0.1")


def write_broker_folder(folder: Path, hosts: Sequence[str] = (), port: int = 8883) -> Path:
    """Gives Mosquitto's own file. It listens beyond loopback only if `hosts` names this PC for others."""
    folder = folder.resolve()
    for host in hosts:
        if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9.-]{0,200})", host):
            raise InputError(f"{host!r} is not a host name. Give this PC's name or IPv4 address.")
    if not str(folder).isprintable():
        raise InputError("Mosquitto cannot use a folder with control characters in its name.")
    password = secrets.token_urlsafe(18)
    certificate, key = _certificate([*hosts, *_LOOPBACK])
    settings = [
        f"listener {port}" if set(hosts) - set(_LOOPBACK) else f"listener {port} 127.0.0.1",
        f"certfile {folder / 'broker.crt'}",
        f"keyfile {folder / 'broker.key'}",
        "allow_anonymous false",
        f"password_file {folder / 'passwords'}",
        "# Messages for a collector that is away, kept over a restart.",
        "persistence true",
        f"persistence_location {folder}{os.sep}",
        "autosave_interval 30",
        "max_queued_messages 100000",
        "set_tcp_nodelay true",
        "# Started by root, Mosquitto would change to a user who cannot read these files.",
        f"user {getpass.getuser()}",
    ]
    client = [
        "# For `leadzero collect --config`. Copy this table, and broker.crt, to each station's file.",
        "[broker]",
        f'url = "mqtts://{hosts[0] if hosts else "127.0.0.1"}:{port}"',
        'ca_file = "broker.crt"',
        f'username = "{_USER}"',
        f'password = "{password}"',
    ]
    files = {
        "broker.crt": certificate,
        "broker.key": key,
        "passwords": f"{_USER}:{_hashed(password)}\n".encode(),
        "mosquitto.conf": "\n".join([*settings, ""]).encode(),
        "broker.toml": "\n".join([*client, ""]).encode(),
    }
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists, and stations may rely on it. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).touch(0o644 if name.endswith(".crt") else 0o600)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Name another folder.") from None
    return folder / "mosquitto.conf"


def _hashed(password: str) -> str:
    """As mosquitto_passwd 2 writes it."""
    salt, rounds = secrets.token_bytes(12), 101
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, rounds)
    return f"$7${rounds}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _certificate(hosts: Sequence[str]) -> tuple[bytes, bytes]:
    """Self-signed, for twenty years: a plant with no internet has nobody to renew it."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "leadzero broker")])
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=2))
        .not_valid_after(now + timedelta(days=7305))
        .add_extension(x509.SubjectAlternativeName(map(_general_name, dict.fromkeys(hosts))), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return certificate.public_bytes(pem), private


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)
