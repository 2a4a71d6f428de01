# ioredis and node-redis by themselves.

foreach protocol {2 3} {
    foreach library {ioredis node-redis} {
        test_library "$library, RESP$protocol" \
            [list node [source_path redis-tests/clients/$library.js] $protocol]
    }
}
test "node-redis's cache serves reads until a commit or a rollback makes them stale" {
    set program [source_path redis-tests/clients/node-redis-cache.js]
    assert_equal [run_program node $program [server port]] {0 {}}
}
