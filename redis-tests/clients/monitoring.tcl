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

test "in a browser, markup in names stays text" {
    set port [start_with_http]
    set markup {</text></svg><img src=x>'"}
    A TXSPACE.WRITE "<script>document.title=1</script>" * FIELDS 1 n 1
    A TXSPACE.BEGIN NAME $markup
    A SET $markup v
    B TXSPACE.BEGIN NAME waiter LOCKTIMEOUT 600000
    B SET $markup w -> blocks
    set browser [Process new chromium --headless --no-sandbox --disable-gpu \
        --user-data-dir=[scratch_path profile] --disable-background-networking \
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1" \
        --dump-dom http://127.0.0.1:$port/]
    assert_equal [$browser wait] 0
    set document [$browser output]
    assert_match $document {*<title>txspace</title>*}
    assert_match $document {*<td>&lt;script&gt;document.title=1&lt;/script&gt;<*}
    assert_match $document {*<td>&lt;/text&gt;&lt;/svg&gt;&lt;img src=x&gt;'"</td>*}
    assert_match $document {*<svg id="waits"*class="holder"*class="waiter"*>waiter</text>*}
    assert {![regexp {<(script|img)} $document]}
}
