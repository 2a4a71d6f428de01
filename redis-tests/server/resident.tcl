# Memory as the system sees it.

proc megabytes {field} {
    regexp "$field:\\s+(\\d+) kB" [read_file /proc/[server pid]/status] -> kilobytes
    expr {$kilobytes / 1024}
}

proc require_own_allocator {} {
    if {[is_sanitized]} {
        skip "the sanitizers have an allocator of their own"
    }
}

# Stores 100 MB. Keys that last are strewn among the rest, so no large region comes free as a whole.
proc fill {} {
    for {set i 0} {$i < 50} {incr i} {
        set commands [list [list SET lasting:$i [string repeat $i 2000]]]
        for {set j 0} {$j < 1000} {incr j} {
            lappend commands [list SETRANGE k$i:$j 2000 x]
        }
        A pipeline $commands
    }
    assert {[megabytes VmRSS] > 95}
}

foreach {cause beginning ending} {
    FLUSHALL     {}                {A FLUSHALL}
    deletes      {}                {A DEL {*}[A KEYS k*]}
    "a rollback" {A TXSPACE.BEGIN} {A TXSPACE.ROLLBACK}
} {
    test "memory goes back after $cause" {appendonly no} [list apply {{beginning ending} {
        require_own_allocator
        eval $beginning
        fill
        eval $ending
        wait_for {[megabytes VmRSS] < 35}
        foreach key [A KEYS *] {
            A GET $key -> [string repeat [lindex [split $key :] 1] 2000]
        }
    }} $beginning $ending]
}

test "a large value is held three times at most on its way to the log" {
    require_own_allocator
    set before [megabytes VmHWM]
    set value [string repeat 0123456789 5000000]
    A SET k $value
    assert {[megabytes VmHWM] - $before < 170}
    server kill
    server start
    assert {[A GET k] eq $value}
}

test "when the system refuses memory, the advice fits the settings" {
    require_own_allocator
    foreach {maxmemory advice} {0 "set maxmemory" 10gb "maxmemory is more than the system gives"} {
        start_server_under "prlimit --core=0 --data=[expr {256 << 20}]" [list maxmemory $maxmemory]
        catch {server ask SETRANGE k 500000000 x}
        assert_equal [server wait] SIGABRT
        assert_match [server output] "*Out of memory: *: $advice*"
        server destroy
    }
}
