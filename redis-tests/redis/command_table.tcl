# What COMMAND says of each command, which proxies, cluster clients and ACL rules go by.

# Name to reply of COMMAND INFO, for commands and subcommands alike.
proc command_table {client} {
    foreach command [$client COMMAND] {
        foreach info [list $command {*}[lindex $command 9]] {
            dict set table [lindex $info 0] $info
        }
    }
    return $table
}

proc description {info} {
    lassign $info name arity flags first last step categories tips key_specs
    # Valkey 8 refuses the first two in MULTI, and Redis does not. The others cannot work there.
    if {$name in {multi watch monitor client|reply}} {
        set flags [lsearch -all -inline -not $flags no_multi]
    }
    set key_specs [lmap spec $key_specs {dict remove $spec notes}]
    list $name $arity $flags $first $last $step $categories $key_specs
}

test "commands have Valkey's arity, flags, categories and key specs" {
    start_valkey
    set theirs [command_table R]
    set compared 0
    set differences {}
    dict for {name info} [command_table A] {
        if {[dict exists $theirs $name]} {
            set expected [description [dict get $theirs $name]]
            if {[description $info] ne $expected} {
                lappend differences "ours:   [description $info]" "Valkey: $expected"
            }
            incr compared
        }
    }
    assert_equal [join $differences \n] ""
    assert {$compared > 200}
}

test "the keys of a request, and their flags, are those that Valkey finds" {
    start_valkey
    foreach request {
        {SET k v} {SET k get} {SET k v NX GET} {SET k v EX 1}
        {BITFIELD k} {BITFIELD k GET u8 0 OVERFLOW SAT} {BITFIELD k GET u8 0 SET u8 0 1}
        {BITFIELD k INCRBY u8 0 1} {BITFIELD k GET u8} {BITFIELD k nonsense}
        {SORT k} {SORT k BY store GET # STORE a STORE b} {SORT_RO k BY w*}
        {LMOVE a b LEFT LEFT} {RENAMENX a b} {MSET a 1 b 2} {BLPOP a b 0} {BITOP AND d a b}
        {ZUNIONSTORE d 2 a b WEIGHTS 1 2} {BLMPOP 0 2 a b LEFT} {OBJECT ENCODING k} {TTL k}
        {XREAD COUNT 1 STREAMS a b 0 0} {XREADGROUP GROUP streams streams STREAMS a >}
        {XGROUP CREATE k g 0} {EVAL s 2 a b c} {EVAL s 0} {FCALL_RO f 1 a b} {PFMERGE d a b}
        {PFCOUNT a b} {GEORADIUS k 0 0 1 m} {GEORADIUSBYMEMBER k store 1 m COUNT 1 STOREDIST d}
    } {
        assert_equal [A COMMAND GETKEYSANDFLAGS {*}$request] [R COMMAND GETKEYSANDFLAGS {*}$request]
    }
    A COMMAND GETKEYS SPUBLISH channel message -> "-ERR The command has no key arguments"
}

test "the TXSPACE commands have a category of their own" {
    assert_equal [A COMMAND LIST FILTERBY ACLCAT txspace] \
        [lsearch -all -inline -not -regexp [A COMMAND LIST FILTERBY PATTERN txspace.*] raft|part]
    assert_equal [lindex [A COMMAND INFO txspace.read] 0 6] {@read @slow @blocking @txspace}
    assert_equal [lindex [A COMMAND INFO txspace.write] 0 6] {@write @fast @txspace}
    assert_equal [lindex [A COMMAND INFO txspace.begin] 0 6] {@fast @transaction @txspace}
    A COMMAND GETKEYSANDFLAGS TXSPACE.TAKE jobs -> {[[jobs [RW access delete]]]}
}
