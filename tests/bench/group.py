#!/usr/bin/env python3
"""Measures a group of three on this machine: its speed beside a single durable server's, the time
of a failover, and what a snapshot of a given size costs."""

import argparse
import concurrent.futures
import contextlib
import csv
import shutil
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from servers import Failure, find_program, free_port

PATIENCE_SECONDS = 300
MEGABYTE = 1 << 20
VALUE_SIZE = 1000
ITEM_SIZE = VALUE_SIZE + len("key:000000000000")


def wait_for(condition: Callable[[], object]) -> float:
    """Returns the seconds that it took."""
    start = time.monotonic()
    while not condition():
        if time.monotonic() - start > PATIENCE_SECONDS:
            raise Failure("a node did not get there in time")
        time.sleep(0.005)
    return time.monotonic() - start


class Node:
    def __init__(self, build: Path, folder: Path) -> None:
        self.port = free_port()
        self.address = f"127.0.0.1:{free_port()}"
        self.folder = folder / str(self.port)
        self.command = [find_program("txspace-server", build)]
        self.command += ["--port", str(self.port), "--dir", str(self.folder)]

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, stdout=subprocess.DEVNULL)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def ask(self, command: str) -> str:
        """The start of the reply, or nothing."""
        try:
            with socket.create_connection(("127.0.0.1", self.port), PATIENCE_SECONDS) as client:
                client.sendall(f"{command}\r\n".encode())
                return client.recv(4096).decode()
        except OSError:
            return ""

    def field(self, name: str) -> int:
        return int(
            self.ask("INFO memory replication").partition(f"{name}:")[2].partition("\r")[0] or 0
        )

    def peak_megabytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) // 1024


def find_writer(nodes: list[Node]) -> Node:
    def writers() -> list[Node]:
        found[:] = (node for node in nodes if node.ask("DEL probe").startswith(":"))
        return found

    found: list[Node] = []
    wait_for(writers)
    return found[0]


@contextlib.contextmanager
def started(size: int, options: argparse.Namespace) -> Iterator[list[Node]]:
    with tempfile.TemporaryDirectory(dir=options.data) as folder, contextlib.ExitStack() as stack:
        nodes = [Node(options.build, Path(folder)) for _ in range(size)]
        for node in nodes:
            if size > 1:
                node.command += ["--raft-address", node.address, "--raft-secret", "benchmark"]
                node.command += ["--raft-peers", ",".join(peer.address for peer in nodes)]
            node.start()
            stack.callback(node.kill)
        yield nodes


def rate(size: int, workload: str, options: argparse.Namespace) -> float:
    with started(size, options) as nodes:
        command = [find_program("txspace-benchmark", options.build), *workload.split(), "--csv"]
        command += ["--port", str(find_writer(nodes).port), "--seconds", "3"]
        report = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return float(next(csv.DictReader(report.splitlines()))["per_second"])


def measure_speed(options: argparse.Namespace) -> None:
    for workload in options.workload or ["jobs", "jobs -c 1", "get"]:
        pairs = [[rate(size, workload, options) for size in (3, 1)] for _ in range(options.rounds)]
        group, single = (statistics.median(side) for side in zip(*pairs))
        ratio = statistics.median(ours / other for ours, other in pairs)
        print(f"{workload}: group {group:,.0f}/s, single server {single:,.0f}/s, ratio {ratio:.2f}")


def measure_failover(options: argparse.Namespace) -> None:
    times = []
    with started(3, options) as nodes:
        for _ in range(10 * options.rounds):
            leader = find_writer(nodes)
            goal = leader.field("raft_commit_index")
            wait_for(lambda: all(node.field("raft_commit_index") >= goal for node in nodes))
            start = time.monotonic()
            leader.kill()
            find_writer(nodes)
            times.append(1000 * (time.monotonic() - start))
            leader.start()
    print(f"from kill -9 to a write: median {statistics.median(times):.0f} ms,", end=" ")
    print(f"longest {max(times):.0f} ms of {len(times)}")


def load(leader: Node, megabytes: int) -> float:
    """Returns the megabytes of keys and values that it has stored."""
    command = [find_program("redis-benchmark"), "-p", str(leader.port), "-t", "set", "-P", "8"]
    command += [
        "-d",
        str(VALUE_SIZE),
        "-r",
        str(1 << 30),
        "-n",
        str(megabytes * MEGABYTE // ITEM_SIZE),
    ]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return int(leader.ask("DBSIZE")[1:]) * ITEM_SIZE / MEGABYTE


def longest_wait(node: Node, command: str, ended: threading.Event) -> float:
    """Repeats a command, and returns the milliseconds of its slowest reply."""
    longest = 0.0
    while not ended.wait(0.01):
        start = time.monotonic()
        if not node.ask(command).startswith(("+", ":")):
            raise Failure(f"{command} failed")
        longest = max(longest, time.monotonic() - start)
    return 1000 * longest


@contextlib.contextmanager
def watched(leader: Node, what: str) -> Iterator[None]:
    """A write also waits for disks. PING waits only for the loop that sends the heartbeats."""
    start = time.monotonic()
    ended = threading.Event()
    with concurrent.futures.ThreadPoolExecutor() as threads:
        ping, write = (threads.submit(longest_wait, leader, c, ended) for c in ("PING", "INCR n"))
        try:
            yield
        finally:
            ended.set()
    print(f"{what}: {time.monotonic() - start:.1f} s;", end=" ")
    print(f"slowest PING {ping.result():.0f} ms, write {write.result():.0f} ms", flush=True)


def save(leader: Node, what: str) -> None:
    with watched(leader, what):
        if not leader.ask("SAVE").startswith("+"):
            raise Failure("SAVE failed")


def measure_snapshot(options: argparse.Namespace) -> None:
    """A follower is replaced by a new node, which gets all the data as a snapshot."""
    with started(3, options) as nodes:
        leader = find_writer(nodes)
        term = leader.field("raft_term")
        new = next(node for node in nodes if node is not leader)
        wait_for(lambda: leader.field("raft_reachable_members") == 3)
        new.kill()
        shutil.rmtree(new.folder)
        wait_for(lambda: leader.ask(f"TXSPACE.RAFT REMOVE {new.address}").startswith("+"))
        data = load(leader, options.megabytes)
        save(leader, "SAVE with two members")
        goal = leader.field("raft_commit_index")
        new.command += ["--raft-bootstrap", "no"]
        new.start()
        wait_for(lambda: leader.ask(f"TXSPACE.RAFT ADD {new.address}").startswith("+"))
        with watched(leader, "catching up"):
            wait_for(lambda: new.field("master_repl_offset") >= goal)
        save(leader, "SAVE with three")
        print(f"elections: {max(node.field('raft_term') for node in nodes) - term}")
        used = leader.field("used_memory") // MEGABYTE
        print(f"keys and values: {data:.0f} MB; used_memory: {used} MB")
        for name, node in ("leader", leader), ("new node", new):
            peak = node.peak_megabytes()
            print(f"peak memory of the {name}: {peak} MB, {peak / data:.3f} of keys and values")


def main() -> None:
    parts = {"speed": measure_speed, "failover": measure_failover, "snapshot": measure_snapshot}
    build = Path(__file__).resolve().parents[2] / "build"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--build", type=Path, default=build)
    parser.add_argument("--data", type=Path, default=build, help="a folder on the disk to measure")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--workload", action="append", help="arguments of txspace-benchmark")
    parser.add_argument("--megabytes", type=int, default=100, help="of keys and values")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
