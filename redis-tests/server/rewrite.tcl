# CONFIG REWRITE.

proc start_from_text {text {directives {}}} {
    set file [write_file [scratch_path txspace.conf] $text]
    start_server_from $file $directives
    return $file
}

# Stops the server, and starts one that has only the file to go by.
proc restart_from {file} {
    set port [server port]
    set dir [server dir]
    server stop
    server destroy
    start_server_from $file [list port $port dir $dir]
}

proc additions {} {
    return "\n# Added by CONFIG REWRITE\nport [server port]\ndir [server dir]\n"
}

test "only lines that are outdated change, and a second rewrite changes nothing" {
    set file [start_from_text \
        "# top\nMaxMemory 1gb\n  timeout 5\n\n# more\ntimeout 6\nhz 10\nlua-time-limit 9"]
    file attributes $file -permissions 0640
    A CONFIG SET timeout 700 busy-reply-threshold 8
    foreach round {1 2} {
        A CONFIG REWRITE -> OK
        assert_equal [read_file $file] \
            "# top\nMaxMemory 1gb\n\n# more\ntimeout 700\nhz 10\nbusy-reply-threshold\
                8\n[additions]"
        assert_equal [file attributes $file -permissions] 00640
    }
    assert_equal [glob $file*] [list $file]
}

test "an include stays as it is, and what it would override goes after it" {
    set included [write_file [scratch_path other.conf] \
        "timeout 50\nmaxmemory 2gb\nlock-timeout 7\n"]
    set file [start_from_text "timeout 40\ninclude $included\n"]
    A CONFIG SET timeout 60 maxmemory 0
    A CONFIG REWRITE -> OK
    assert_equal [read_file $file] "include $included\n[additions]maxmemory 0\ntimeout 60\n"
    assert_equal [read_file $included] "timeout 50\nmaxmemory 2gb\nlock-timeout 7\n"
}

test "every setting that can be changed comes back after a restart" {
    set file [start_from_text [read_file [source_path conf/txspace.conf]] {tcp-backlog 77}]
    set candidates [list no yes AKE allkeys-lru everysec verbose allchannels {3600 1  300 100} \
                        {normal 1mb 2mb 3 pubsub 0 0 0}]
    foreach {name value} [A CONFIG GET *] {
        set values [if {[regexp {^-?\d+$} $value]} {list [expr {$value + 1}] [expr {$value - 1}]} \
                        else {lsearch -all -inline -not -exact $candidates $value}]
        if {$name eq "requirepass"} continue
        if {$name eq "maxmemory"} {set values 1gb}
        foreach candidate $values {
            if {![catch {A CONFIG SET $name $candidate}]} break
        }
        if {[lindex [A CONFIG GET $name] 1] eq $value} {
            A CONFIG SET $name other$value -> "-ERR *can't set*"
        }
    }
    set before [A CONFIG GET *]
    A CONFIG REWRITE -> OK
    restart_from $file
    assert_equal [B CONFIG GET *] $before
}

test "a password is quoted, and needs no user line" {
    set file [start_from_text "requirepass \"\"\n"]
    A CONFIG SET requirepass "# \"it's\"\\ \n\xff"
    A CONFIG REWRITE -> OK
    assert_equal [read_file $file] [string cat {requirepass "# \"it's\"\\ \n\xff"} \n [additions]]
}

test "users are written where their lines were" {
    set file [start_from_text "user old on >secret +@all\ntimeout 0\n"]
    A CONFIG REWRITE
    assert_match [read_file $file] "user old on >secret +@all\n*"
    A ACL DELUSER old
    A ACL SETUSER new on >other {~it's"*} &news +get {(+set ~cache:*)}
    A ACL SETUSER default -flushall
    set users [A ACL LIST]
    A CONFIG REWRITE -> OK
    assert_match [read_file $file] "user default *\nuser new *\ntimeout 0\n*"
    restart_from $file
    assert_equal [B ACL LIST] $users
}

test "users of an aclfile or an included file are not written" {
    set users [write_file [scratch_path users] "user reader on nopass +get\n"]
    foreach line [list "include $users" "aclfile $users"] {
        set file [start_from_text $line]
        A CONFIG REWRITE -> OK
        assert_equal [read_file $file] "$line\n[additions]"
        A ACL SETUSER reader +set
        A CONFIG REWRITE -> [expr {[string match acl* $line] ? "OK" : "-ERR *included file*"}]
        assert_equal [read_file $file] "$line\n[additions]"
        A destroy
        server stop
        server destroy
    }
}

test "what is for one start is not written" {
    start_redis
    R SAVE
    set file [start_from_text "" [list import-rdb [redis dir]/dump.rdb]]
    A CONFIG REWRITE -> OK
    assert {![string match *import* [read_file $file]]}
}

test "a file that the server could not start from is not written" {
    set file [start_from_text "appendonly no\n"]
    A CONFIG SET save "60 1"
    A CONFIG REWRITE -> "-ERR Rewriting config file: the server could not start*'save'*"
    assert_equal [read_file $file] "appendonly no\n"
    A CONFIG SET save ""
    write_file $file "prot 1\n"
    A CONFIG REWRITE -> "-ERR *line 1: unknown directive*"
    assert_equal [read_file $file] "prot 1\n"
    file delete $file
    file mkdir $file
    A CONFIG REWRITE -> "-ERR *not a regular file"
    file delete $file
    A CONFIG REWRITE -> OK
    assert_match [read_file $file] "*\nappendonly no\n"
}

test "there must be a config file" {
    A CONFIG REWRITE -> "-ERR The server is running without a config file"
}
