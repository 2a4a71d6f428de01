# Libraries that were written for Redis, each doing its main job. The programs in applications/
# check their own results, and print nothing if all is well.

proc application {name} {
    source_path redis-tests/clients/applications/$name
}

proc with_server_url {args} {
    list env REDIS_URL=redis://127.0.0.1:[server port] PYTHONPATH=[application .] \
        PYTHONDONTWRITEBYTECODE=1 {*}$args
}

proc check_application {args} {
    assert_equal [run_program {*}[with_server_url {*}$args]] {0 {}}
}

test "BullMQ runs jobs, flows, delays and retries, and tells of them" {
    check_application node [application bullmq.js]
}

test "Sidekiq runs, schedules, retries and buries jobs" {
    set program [application sidekiq_jobs.rb]
    Process new {*}[with_server_url sidekiq --require $program --concurrency 3]
    check_application ruby $program
}

test "Celery runs tasks, chains, chords and retries, and reaches its worker" {
    Process new {*}[with_server_url /usr/bin/python3 -m celery --app celery_tasks worker \
                        --pool solo --without-mingle]
    check_application /usr/bin/python3 [application celery_tasks.py]
}

test "RQ runs, orders, schedules and retries jobs" {
    check_application /usr/bin/python3 [application rq_jobs.py]
}

test "redlock lets one holder in at a time" {
    check_application node [application redlock.js]
}

test "redis-py's Lock lets one holder in at a time" {
    check_application /usr/bin/python3 [application redis_py_lock.py]
}
