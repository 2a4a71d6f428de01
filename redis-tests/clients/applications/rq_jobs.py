"""RQ keeps jobs in hashes and lists, and their results in streams. It forks for each job."""

import os
import unittest
from datetime import timedelta

import redis
from rq import Queue, Retry, Worker
from rq.scheduler import RQScheduler

client = redis.Redis.from_url(os.environ["REDIS_URL"])


def note(word):
    return client.rpush("notes", word)


def flaky(name, failures):
    attempt = client.incr(name)
    if attempt <= failures:
        raise ValueError(f"attempt {attempt}")
    return attempt


def work(queue):
    Worker([queue], connection=client).work(burst=True, logging_level="CRITICAL")


def main():
    check = unittest.TestCase()
    queue = Queue(connection=client)
    parent = queue.enqueue("rq_jobs.note", "parent")
    child = queue.enqueue("rq_jobs.note", "child", depends_on=parent)
    queue.enqueue("rq_jobs.note", "urgent", at_front=True)
    queue.enqueue("rq_jobs.note", "cancelled").cancel()
    queue.enqueue_in(timedelta(0), "rq_jobs.note", "scheduled")
    retried = queue.enqueue("rq_jobs.flaky", "retried", 1, retry=Retry(max=1))
    failed = queue.enqueue("rq_jobs.flaky", "failed", 1)
    work(queue)
    check.assertEqual(client.lrange("notes", 0, -1), [b"urgent", b"parent", b"child"])
    check.assertEqual(child.return_value(), 3)
    check.assertEqual([result.type.name for result in retried.results()], ["SUCCESSFUL"])
    check.assertEqual(retried.return_value(), 2)
    check.assertEqual(queue.failed_job_registry.get_job_ids(), [failed.id])
    check.assertIn("ValueError: attempt 1", failed.latest_result().exc_string)

    queue.failed_job_registry.requeue(failed)
    scheduler = RQScheduler([queue], connection=client, logging_level="CRITICAL")
    scheduler.acquire_locks()
    scheduler.enqueue_scheduled_jobs()
    work(queue)
    check.assertEqual([result.type.name for result in failed.results()], ["SUCCESSFUL", "FAILED"])
    check.assertEqual(client.lindex("notes", -1), b"scheduled")
    check.assertEqual(queue.finished_job_registry.count, 6)


if __name__ == "__main__":
    main()
