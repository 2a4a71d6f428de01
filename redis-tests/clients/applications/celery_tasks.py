"""Celery with the server as its broker and result store. A worker imports this file too."""

import os
import unittest

from celery import Celery, chord

app = Celery("celery_tasks", broker=os.environ["REDIS_URL"], backend=os.environ["REDIS_URL"])
app.conf.task_acks_late = True


@app.task
def add(a, b):
    return a + b


@app.task
def total(numbers):
    return sum(numbers)


@app.task(bind=True, autoretry_for=[ValueError], max_retries=2, default_retry_delay=0.01)
def flaky(task, failures):
    if task.request.retries < failures:
        raise ValueError(f"attempt {task.request.retries + 1}")
    return task.request.retries


def main():
    check = unittest.TestCase()
    check.assertEqual(add.delay(1, 2).get(), 3)
    check.assertEqual((add.s(1, 2) | add.s(10) | add.s(100))().get(), 113)
    check.assertEqual(chord(add.s(n, n) for n in range(10))(total.s()).get(), 90)
    recovers, fails = flaky.delay(2), flaky.delay(3)
    check.assertEqual(recovers.get(), 2)
    with check.assertRaisesRegex(ValueError, "attempt 3"):
        fails.get()
    [reply] = app.control.ping(timeout=20, limit=1)
    check.assertEqual(list(reply.values()), [{"ok": "pong"}])

    # As after a worker's crash: a message that was never acknowledged comes back, under a Lua lock.
    impatient = {"visibility_timeout": 0}
    with app.connection() as first, app.connection(transport_options=impatient) as second:
        first.SimpleQueue("aside").put("unacknowledged")
        original = first.SimpleQueue("aside").get_nowait()
        second.default_channel.client.delete("unacked_mutex")
        second.default_channel.qos.restore_visible(interval=1)
        restored = second.SimpleQueue("aside").get_nowait()
        check.assertEqual(restored.payload, "unacknowledged")
        restored.ack()
        original.ack()


if __name__ == "__main__":
    main()
