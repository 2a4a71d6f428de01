# Stock monitoring tools against the server.

test "prometheus-redis-exporter reads the server" {
    A SET k v
    A RPUSH list a b c
    B BLPOP empty 0 -> blocks
    set port [free_port]
    set exporter [Process new prometheus-redis-exporter -web.listen-address 127.0.0.1:$port \
                      -redis.addr redis://127.0.0.1:[server port] -check-keys list \
                      -export-client-list -include-config-metrics]
    wait_for {![catch {http_get $port /metrics} response]}
    set lines [split [lindex $response 2] \n]
    foreach line {
        {redis_up 1} {redis_blocked_clients 1} {redis_db_keys{db="db0"} 2} {redis_aof_enabled 1}
        {redis_commands_total{cmd="rpush"} 1} {redis_key_size{db="db0",key="list"} 3}
        {redis_config_maxclients 10000} {redis_slowlog_length *} {redis_memory_used_bytes *}
    } {
        assert {[lsearch -glob $lines $line] >= 0}
    }
    assert_equal [regexp -all -inline -line {level=error.*} [$exporter output]] {}
}
