"""Answers each line of input with an INCR on the leader that the nodes at the given ports name."""

import sys
import time

import redis

nodes = [("127.0.0.1", int(port)) for port in sys.argv[1:]]
sentinel = redis.Sentinel(nodes, sentinel_kwargs={"password": "secret"})  # type: ignore
client = sentinel.master_for("mymaster", password="secret")

for _ in sys.stdin:
    while True:
        try:
            print("count", client.incr("count"), flush=True)
            break
        except redis.ConnectionError:
            time.sleep(0.05)
