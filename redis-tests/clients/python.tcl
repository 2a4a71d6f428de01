# redis-py, and the Python programs of docs/examples.

set python {/usr/bin/python3 -B}
test_library redis-py [list {*}$python [source_path redis-tests/clients/redis_py.py]]
test_worker Python [list {*}$python [source_path docs/examples/python/worker.py]]
test_transfer Python [list {*}$python [source_path docs/examples/python/transfer.py]]
