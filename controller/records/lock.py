"""One run owns a machine at a time, across every leadzero process of this user."""

import asyncio
import hashlib
import ipaddress
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from filelock import FileLock, Timeout

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.config.rig.url import parse_url
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.home import home_folder
from leadzero.controller.records.stopping import stoppable


@contextmanager
def own_machine(machine: MachineSection) -> Iterator[None]:
    """Enter it in the task that moves the machine: the console's STOP then cancels that, and Stopped is raised."""
    address = address_of(machine.url)
    busy = (
        f"Another leadzero run, in a terminal or the console, is using {machine.url}. "
        "Nothing was moved. Let that run end, or stop it."
    )
    with exclusive(address, busy), stoppable(address) if _in_a_task() else nullcontext():
        yield


@contextmanager
def exclusive(key: str, busy: str) -> Iterator[None]:
    """Raises SafetyStop(busy) while another holds `key`. The system frees the lock if a process dies."""
    folder = home_folder() / "locks"
    lock = FileLock(folder / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise SafetyStop(busy) from None
    except OSError as error:
        raise InputError(
            f"A lock cannot be made in {folder} ({error.strerror}). "
            "Set LEADZERO_HOME to a folder that you may write to."
        ) from error
    try:
        yield
    finally:
        lock.release()


def _in_a_task() -> bool:
    try:
        return asyncio.current_task() is not None
    except RuntimeError:
        return False


def address_of(url: str) -> str:
    """The same for the usual spellings of one machine."""
    endpoint = parse_url(url)
    if not endpoint.port:
        return endpoint.host.lower()
    host = "127.0.0.1" if endpoint.host in ("localhost", "::1") else endpoint.host
    return f"{host}:{endpoint.port}"


def may_be_one_machine(one: str, other: str) -> bool:
    """For two results of `address_of`. Nothing is looked up, since a stop must not wait for a name server."""
    (host, _, port), (other_host, _, other_port) = one.rpartition(":"), other.rpartition(":")
    if port.isdigit() and other_port.isdigit():
        return port == other_port and (
            host == other_host or not (_is_number(host) and _is_number(other_host))
        )
    return bool(one and other) and os.path.realpath(one) == os.path.realpath(other)


def _is_number(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
