#!/usr/bin/env python3
"""Measures the time from start to first reply after kill -9, and the longest wait for a reply
during a checkpoint, beside Valkey with its append-only file."""

import argparse
import contextlib
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from servers import Disk, Failure, Missing, Setup, answers, free_port, server_command

VALUE = "v" * 32
BATCH = 10000


class Client:
    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.replies = self.socket.makefile("rb")

    def ask(self, command: str) -> str:
        self.socket.sendall(f"{command}\r\n".encode())
        line = self.replies.readline().decode()
        if line[:1] in ("-", ""):
            raise Failure(f"{command}: {line}")
        return self.replies.read(int(line[1:]) + 2).decode() if line[0] == "$" else line[1:-2]

    def is_checkpointing(self) -> bool:
        info = self.ask("INFO persistence")
        return "aof_rewrite_in_progress:1" in info or "aof_rewrite_scheduled:1" in info

    def await_quiet(self) -> None:
        """Valkey looks ten times a second whether a rewrite is due."""
        time.sleep(0.3)
        while self.is_checkpointing():
            time.sleep(0.3)


@contextlib.contextmanager
def running(kind: str, folder: str, setup: Setup) -> Iterator[tuple[Client, float]]:
    """Yields a client, and the seconds until the server answered. Ends with kill -9."""
    port = free_port()
    command = list(map(str, server_command(kind, Disk.FAST, port, folder, setup)))
    start = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while not answers(port):
                if process.poll() is not None:
                    raise Failure(f"{kind} did not start")
                time.sleep(0.005)
            yield Client(port), time.monotonic() - start
        finally:
            process.kill()


def fill(client: Client, keys: int) -> None:
    for first in range(0, keys, BATCH):
        numbers = range(first, min(first + BATCH, keys))
        client.socket.sendall("".join(f"SET key:{n} {VALUE}\r\n" for n in numbers).encode())
        if client.replies.read(5 * len(numbers)) != b"+OK\r\n" * len(numbers):
            raise Failure("a SET failed")
    client.await_quiet()


def recovery_seconds(kind: str, folder: str, keys: int, runs: int, setup: Setup) -> float:
    times = []
    for _ in range(runs):
        with running(kind, folder, setup) as (client, seconds):
            if client.ask("DBSIZE") != str(keys):
                raise Failure(f"{kind} lost keys")
            times.append(seconds)
            client.await_quiet()
    return statistics.median(times)


def timed(client: Client, command: str) -> float:
    start = time.monotonic()
    client.ask(command)
    return time.monotonic() - start


def longest_delay(client: Client, keys: int) -> float:
    """Asks for a checkpoint, and overwrites random keys one at a time until it is done."""
    client.await_quiet()
    longest = timed(client, "BGREWRITEAOF")
    while True:
        for _ in range(100):
            longest = max(longest, timed(client, f"SET key:{random.randrange(keys)} {VALUE}"))
        start = time.monotonic()
        is_done = not client.is_checkpointing()
        longest = max(longest, time.monotonic() - start)
        if is_done:
            return longest


def measure(kind: str, keys: int, runs: int, setup: Setup) -> tuple[float, float, float]:
    """Seconds to restart, before and after a checkpoint, and the longest delay in milliseconds."""
    with tempfile.TemporaryDirectory(dir=setup.data) as folder:
        with running(kind, folder, setup) as (client, _):
            fill(client, keys)
        as_left = recovery_seconds(kind, folder, keys, runs, setup)
        with running(kind, folder, setup) as (client, _):
            delay = statistics.median(longest_delay(client, keys) for _ in range(runs))
        compacted = recovery_seconds(kind, folder, keys, runs, setup)
    return as_left, compacted, delay * 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--data", type=Path, default=Path("."), help="a folder on the disk to use")
    parser.add_argument("--keys", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--runs", type=int, default=3, help="each figure is their median")
    kinds = ["txspace", "valkey"]
    parser.add_argument("--servers", nargs="+", choices=kinds, default=kinds)
    options = parser.parse_args()
    setup = Setup(options.build, options.data, seconds=0)
    print("| Keys | Server | Restart after loading | Restart after a checkpoint | Longest reply |")
    print("|---|---|---|---|---|")
    try:
        for keys in options.keys:
            for kind in options.servers:
                as_left, compacted, delay = measure(kind, keys, options.runs, setup)
                times = f"{as_left:.2f} s | {compacted:.2f} s | {delay:.1f} ms"
                print(f"| {keys:,} | {kind} | {times} |", flush=True)
    except (Failure, Missing) as problem:
        sys.exit(str(problem))


if __name__ == "__main__":
    main()
