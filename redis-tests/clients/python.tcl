# redis-py by itself.

set python {/usr/bin/python3 -B}
test_library redis-py [list {*}$python [source_path redis-tests/clients/redis_py.py]]
