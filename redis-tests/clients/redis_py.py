"""Drives the server at a port through redis-py, with its default settings."""

import sys
import unittest

import redis

check = unittest.TestCase()
client, other = (redis.Redis(port=int(sys.argv[1]), host="127.0.0.1") for _ in range(2))
call = client.execute_command

check.assertTrue(client.set("binary", b"\0\xff\r\n", ex=100))
check.assertEqual(client.get("binary"), b"\0\xff\r\n")
client.hset("hash", mapping={"a": 1})
check.assertEqual(client.hgetall("hash"), {b"a": b"1"})
client.zadd("ranks", {"ada": 1.5})
check.assertEqual(client.zrange("ranks", 0, -1, withscores=True), [(b"ada", 1.5)])
check.assertEqual(client.pipeline().rpush("list", "x").blpop("list").execute()[0], 1)
check.assertEqual(sorted(client.scan_iter(count=1)), [b"binary", b"hash", b"ranks"])
check.assertEqual(client.info()["db0"]["keys"], 3)
check.assertEqual(len(client.client_list()), 1)
check.assertEqual(client.command()["get"]["arity"], 2)

with client.pipeline() as watching, check.assertRaises(redis.WatchError):
    watching.watch("counter")
    other.incr("counter")
    watching.multi()
    watching.incr("counter").execute()

subscriber = other.pubsub()
subscriber.subscribe("news")
check.assertEqual(subscriber.get_message(timeout=20)["type"], "subscribe")
client.publish("news", "hello")
check.assertEqual(subscriber.get_message(timeout=20)["data"], b"hello")

call("TXSPACE.WRITE", "jobs", "j", "FIELDS", 1, "n", 1)
txn = call("TXSPACE.BEGIN", "DETACHED")
check.assertEqual(call("TXSPACE.TAKE", "jobs", "TXN", txn), [b"j", [b"n", b"1"]])
other.execute_command("TXSPACE.WITH", txn, "SET", "committed", "yes")
check.assertIsNone(client.get("committed"))
call("TXSPACE.COMMIT", "TXN", txn)
check.assertIsNone(call("TXSPACE.TAKE", "jobs"))

txn = call("TXSPACE.BEGIN")
call("TXSPACE.WITH", txn, "SET", "first", 1)
other.client_kill_filter(_id=client.client_id())
with check.assertRaisesRegex(redis.ResponseError, "^TXABORTED"):
    call("TXSPACE.WITH", txn, "SET", "second", 1)
