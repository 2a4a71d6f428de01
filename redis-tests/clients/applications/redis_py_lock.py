"""redis-py's Lock is extended and released by Lua scripts, which it loads after a NOSCRIPT."""

import os
import unittest
from concurrent.futures import ThreadPoolExecutor

import redis

check = unittest.TestCase()
client = redis.Redis.from_url(os.environ["REDIS_URL"])


def increment(_):
    with client.lock("lock", timeout=60, sleep=0.001):
        client.set("counter", int(client.get("counter") or 0) + 1)


with ThreadPoolExecutor(4) as pool:
    list(pool.map(increment, range(100)))
check.assertEqual(client.get("counter"), b"100")

lock = client.lock("lock", timeout=60)
check.assertTrue(lock.acquire())
check.assertFalse(client.lock("lock").acquire(blocking=False))
client.script_flush()
lock.extend(600)
check.assertGreater(client.ttl("lock"), 600)
lock.reacquire()
check.assertLessEqual(client.ttl("lock"), 60)
client.set("lock", "another holder")
with check.assertRaises(redis.exceptions.LockNotOwnedError):
    lock.release()
check.assertEqual(client.get("lock"), b"another holder")
