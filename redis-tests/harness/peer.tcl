# A real Redis beside the server, to exchange data with.

# Starts `program` as the server "redis", and connects the client R. Skips the test without it.
proc start_peer {program directives} {
    if {[auto_execok $program] eq ""} {
        skip "$program is not installed"
    }
    set own_program $::suite::server_program
    set ::suite::server_program $program
    try {
        start_server redis [dict merge {save ""} $directives]
    } finally {
        set ::suite::server_program $own_program
    }
    connect R redis
}

proc start_redis {{directives {}}} {
    start_peer redis-server $directives
}

proc start_valkey {{directives {}}} {
    start_peer valkey-server $directives
}

# Stores every type in each form that Redis gives it: small and large, numbers of each width, text
# of each length, and text that compresses.
proc store_samples {client} {
    set items {"" a \x00\xff\r\n 007 -0 1.5}
    set integers 0
    foreach bits {3 7 12 15 23 31 62} {
        lappend integers [expr {2**$bits - 1}] [expr {2**$bits}] [expr {-2**$bits}] \
            [expr {-2**$bits - 1}]
    }
    lappend items {*}$integers [string repeat s 63] [string repeat t 64]
    set large $items
    foreach size {125 126 4095 4096 16377 16378 16379 70000} {
        lappend large [string repeat x $size]
    }
    for {set i 0} {$i < 600} {incr i} {
        lappend large [expr {$i * 7919}]:[expr {$i ** 5}]
    }
    set commands {{ZADD endless -inf low inf high} {SET expiring v PXAT 4102444800123}}
    foreach count {5 21 29} {
        lappend commands [list SADD integers$count {*}[lrange $integers 0 $count-1]]
    }
    foreach size {small large} elements [list $items $large] {
        set i 0
        foreach element $elements {
            lappend commands [list RPUSH $size-list $element] [list SADD $size-set $element] \
                [list HSET $size-hash $element $element] \
                [list ZADD $size-zset [expr {[incr i] / 4.0 - 3}] $element]
            if {$size eq "large" && $i < 50} {
                lappend commands [list SET string$i $element]
            }
        }
    }
    assert_equal [lsearch -glob [$client pipeline $commands] {-[A-Z]*}] -1
    store_sample_streams $client $large
}

# Streams that are empty, trimmed and deleted from, with `texts` as names and values, and groups.
proc store_sample_streams {client {texts {"" a 007 -1 4096 -9223372036854775808}}} {
    set commands {
        {XGROUP CREATE empty-stream g 5-5 MKSTREAM ENTRIESREAD 0} {XADD trimmed MAXLEN 0 7-7 a 1}
        {XADD far 1-18446744073709551615 a 1} {XADD far 18446744073709551615-0 a 2 a 3}
        {PEXPIREAT far 4102444800123}
    }
    for {set i 1} {$i <= 700} {incr i} {
        set text [lindex $texts [expr {$i % [llength $texts]}]]
        set fields [expr {$i % 5 ? [list n $i text $text] : [list $text $i]}]
        lappend commands [list XADD large-stream [expr {$i / 3 * 1000}]-$i {*}$fields]
    }
    lappend commands {XGROUP CREATE large-stream unread 0} {XGROUP CREATE large-stream 12 0} \
        {XREADGROUP GROUP 12 ann COUNT 300 STREAMS large-stream >} \
        {XREADGROUP GROUP 12 bob COUNT 50 STREAMS large-stream >} \
        {XGROUP CREATECONSUMER large-stream 12 idle} {XACK large-stream 12 1000-4} \
        {XCLAIM large-stream 12 bob 0 3000-9 RETRYCOUNT 70000} {XTRIM large-stream MAXLEN 693} \
        {XDEL large-stream 33000-101 34000-102 50000-150 233000-700}
    assert_equal [lsearch -glob [$client pipeline $commands] {-[A-Z]*}] -1
}

# All that XINFO tells of a stream, but for its layout and what Redis 7.0 lacks or counts otherwise.
proc stream_contents {client key} {
    set stream [dict remove [$client XINFO STREAM $key FULL COUNT 0] radix-tree-keys \
                    radix-tree-nodes]
    dict set stream groups [lmap group [dict get $stream groups] {
        dict set group consumers [lmap consumer [dict get $group consumers] {
            dict remove $consumer active-time
        }]
        dict remove $group lag
    }]
}

# Each key of the client's database, with its type, deadline and value, in a fixed order.
proc contents {client} {
    lmap key [lsort [$client KEYS *]] {
        set type [$client TYPE $key]
        list $key $type [$client PEXPIRETIME $key] [switch $type {
            string {$client GET $key}
            list {$client LRANGE $key 0 -1}
            set {lsort [$client SMEMBERS $key]}
            hash {lsort -stride 2 [$client HGETALL $key]}
            zset {$client ZRANGE $key 0 -1 WITHSCORES}
            stream {stream_contents $client $key}
        }]
    }
}
