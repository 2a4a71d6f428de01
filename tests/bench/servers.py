"""Starts a fresh server on one core, and runs a load generator on another."""

import contextlib
import enum
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

PATIENCE_SECONDS = 30
SLOW_DISK_MICROSECONDS = 2000


class Disk(enum.Enum):
    NONE = "memory only"
    FAST = "fast disk"
    SLOW = "slow disk"


class Failure(Exception):
    """A measurement went wrong."""


class Missing(Exception):
    """A program that a measurement needs is not installed."""


@dataclass(frozen=True)
class Setup:
    build: Path
    data: Path  # on the disk whose syncs are measured
    seconds: float


@dataclass(frozen=True)
class Server:
    port: int
    pid: int

    def resident_bytes(self) -> int:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE")


def find_program(name: str, folder: Optional[Path] = None) -> str:
    path = shutil.which(name, path=folder)
    if not path:
        raise Missing(f"{name} is not in {folder or 'the PATH'}")
    return os.path.abspath(path)


def on_core(position: int, command: Sequence[object]) -> list[str]:
    core = sorted(os.sched_getaffinity(0))[position]
    return ["taskset", "-c", str(core), *map(str, command)]


def run_load(command: Sequence[object]) -> str:
    done = subprocess.run(on_core(-1, command), capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{' '.join(map(str, command))}\n{done.stderr}")
    return done.stdout


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def answers(port: int) -> bool:
    try:
        with socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS) as client:
            client.sendall(b"*1\r\n$4\r\nPING\r\n")
            return client.recv(1) == b"+"
    except OSError:
        return False


def with_slow_disk(setup: Setup) -> list[object]:
    library = setup.build.resolve() / "libslow-disk.so"
    if not library.exists():
        raise Missing(f"{library} is not built")
    return ["env", f"LD_PRELOAD={library}", f"SLOW_DISK_MICROSECONDS={SLOW_DISK_MICROSECONDS}"]


def server_command(kind: str, disk: Disk, port: int, folder: str, setup: Setup) -> list[object]:
    if kind == "floor":
        return [find_program("txspace-floor", setup.build), "--port", port]
    directives = {
        "bind": "127.0.0.1",
        "port": port,
        "dir": folder,
        "appendonly": "no" if disk is Disk.NONE else "yes",
        "appendfsync": "always",
        "maxclients": 11000,
    }
    if kind == "valkey":
        program = find_program("valkey-server", setup.build / "peer")
        directives["save"] = ""
    else:
        program = find_program("txspace-server", setup.build)
    words = [word for name, value in directives.items() for word in (f"--{name}", value)]
    return [*(with_slow_disk(setup) if disk is Disk.SLOW else []), program, *words]


@contextlib.contextmanager
def started(kind: str, disk: Disk, setup: Setup) -> Iterator[Server]:
    port = free_port()
    with tempfile.TemporaryDirectory(dir=setup.data) as folder, tempfile.TemporaryFile("w+") as log:
        command = on_core(0, server_command(kind, disk, port, folder, setup))
        with subprocess.Popen(command, stdout=log, stderr=log) as process:
            try:
                deadline = time.monotonic() + PATIENCE_SECONDS
                while not answers(port):
                    if process.poll() is not None or time.monotonic() > deadline:
                        log.seek(0)
                        raise Failure(f"{kind} did not start:\n{log.read()}")
                    time.sleep(0.01)
                yield Server(port, process.pid)
            finally:
                process.kill()
