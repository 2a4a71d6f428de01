# Logging in, losing rights, and keeping users in files.

source [file join [file dirname [info script]] support users.tcl]

test "a user logs in with any of its passwords, while it is on" {
    # The hash is that of "two".
    P ACL SETUSER u >one #3fc4ccfe745870e2c0d99f71f30ff0656c8dedd41cc1d7d3d376b0dbe685e2f3 +@all
    A AUTH u one -> -WRONGPASS
    P ACL SETUSER u on
    A AUTH u three -> -WRONGPASS
    A ACL WHOAMI -> default
    A AUTH u one -> OK
    B HELLO 3 AUTH u two -> =%7
    P ACL SETUSER u <one
    C AUTH u one -> -WRONGPASS
    P ACL SETUSER u off
    A ACL WHOAMI -> u
    A RESET
    A ACL WHOAMI -> default
}

test "requirepass is the default user's password" {requirepass old} {
    A AUTH old
    A ACL SETUSER default >extra
    A CONFIG SET timeout 500
    B AUTH extra -> OK
    A CONFIG SET requirepass new
    C AUTH extra -> -WRONGPASS
    C AUTH default new -> OK
    A ACL SETUSER default nopass
    D PING -> PONG
    A ACL SETUSER default off
    E PING -> -NOAUTH
    E AUTH default x -> -WRONGPASS
    A PING -> PONG
}

test "clients are listed and killed by user" {
    make_user u $::ordinary A B
    assert_equal [regexp -all { user=u } [P CLIENT LIST]] 2
    assert_equal [regexp -all \n [P CLIENT LIST USER u]] 2
    P CLIENT KILL USER none -> "-ERR No such user 'none'"
    P CLIENT KILL USER u -> 2
    A <- closed
    P PING -> PONG
}

test "deleting a user closes its connections, and rolls back their transactions" {
    make_user u {~* &* +@all} A B C
    A TXSPACE.BEGIN
    A SET k v
    B BLPOP list 0 -> blocks
    C MULTI
    C ACL DELUSER u
    C SET late v
    C EXEC -> {[1 -NOPERM]}
    foreach client {A B C} {
        $client <- closed
    }
    P EXISTS k late -> 0
    P TXSPACE.TXNS -> {[]}
}

test "a subscriber or a monitor that loses its right is closed" {
    make_user u {+@all &a* &b* &c} A B C D E
    A SUBSCRIBE a1
    B PSUBSCRIBE b*
    C SSUBSCRIBE c
    D MONITOR
    P ACL SETUSER u resetchannels &a1 &b?* (&c)
    B <- closed
    P PUBSUB SHARDNUMSUB c -> {[c 1]}
    P ACL SETUSER u clearselectors -monitor
    C <- closed
    P until CLIENT LIST USER u -> ~*sub=1*
    assert_equal [regexp -all \n [P CLIENT LIST USER u]] 2
    P MULTI
    P ACL SETUSER u resetchannels
    P PUBLISH a1 m
    P EXEC -> {[OK 0]}
    A <- closed
    E PING -> PONG
}

test "EXEC and a waiting command go by the rights of their own time" {
    make_user u {~* +@all} A B
    A MULTI
    A SET a 1
    A SET b 1
    B BLPOP list 0 -> blocks
    C BLPOP list 0 -> blocks
    P ACL SETUSER u resetkeys ~a
    A EXEC -> {[OK -NOPERM]}
    P RPUSH list x
    B <- -NOPERM
    C <- {[list x]}
    P MGET a b -> {[1 nil]}
}

test "a function has the rights of its caller" {
    P FUNCTION LOAD "#!lua name=l
        redis.register_function('get', function(keys, args) return redis.call('get', args\[1\]) \
            end)"
    make_user u {~a +@all} A
    A FCALL get 0 a -> nil
    A FCALL get 0 b -> "-ERR ACL failure in script*"
    A FCALL get 1 b a -> -NOPERM
}

test "SORT follows patterns only for a selector that may read every key" {
    P RPUSH list 1
    P SET w1 secret
    make_user u {+sort ~list (+get %R~*)} A
    A SORT list GET w* -> "-ERR GET option*"
    P ACL SETUSER u (+sort %R~*)
    A SORT list GET w* -> {[secret]}
    A SORT list GET w* STORE list -> "-ERR GET option*"
}

test "a tracked prefix tells only of the user's keys" {
    make_user u {+@all ~own*} A
    A HELLO 3
    A CLIENT TRACKING ON BCAST
    P SET other 1
    P MSET other 2 own1 1
    A <- {[invalidate [own1]]}
    A PING -> PONG
}

test "the log is bounded, and its counts can be reset" {acllog-max-len 3} {
    make_user u {+get} A
    foreach key [list a b c [string repeat d 100000]] {
        A GET $key -> -NOPERM
    }
    assert_equal [column [P ACL LOG] object] [list [string repeat d 4096] c b]
    assert_match [dict get [lindex [P ACL LOG 1] 0] client-info] "id=* cmd=get user=u *lib-ver="
    P CONFIG SET acllog-max-len 1
    assert_equal [llength [P ACL LOG]] 1
    assert_match [P info cmdstat_get] calls=0,*rejected_calls=4,*
    P CONFIG RESETSTAT
    assert_equal [P info acl_access_denied_key] 0
}

test "passwords are shown nowhere" {slowlog-log-slower-than 0 loglevel debug} {
    M MONITOR
    P ACL SETUSER u on >hunter2 +@all
    P ACL DRYRUN u AUTH hunter2
    A AUTH u hunter22 -> -WRONGPASS
    A HELLO 2 AUTH u hunter2
    set shown [list [M read] [M read] [P SLOWLOG GET] [P ACL LOG] [P ACL LIST] [server output]]
    assert_match $shown "*HELLO*ACL SETUSER (redacted)*"
    assert {![string match *hunter2* $shown]}
}

test "user lines in a config file" {
    set file [write_file [scratch_path a.conf] [join {
        {user default on nopass +ping}
        {user u on ">two words" #3fc4ccfe745870e2c0d99f71f30ff0656c8dedd41cc1d7d3d376b0dbe685e2f3 \
            +@all (+get ~a)}
        {acl-pubsub-default allchannels}
    } \n]]
    start_server server [list include $file]
    A GET a -> -NOPERM
    A AUTH u "two words" -> OK
    A GET a -> nil
    A PUBLISH any m -> 0
    A ACL SAVE -> "-ERR *not configured to use an ACL file*"
}

test "a bad user line stops start-up, without showing a password" {
    set start [list --port [free_port] --dir [scratch_path data]]
    assert_refused [list {*}$start --user u +none] "*'user u': *'+none': Unknown command*"
    assert_refused [list {*}$start --user u >my secret] "*'user u': Syntax error. *"
    assert_refused [list {*}$start --user u --user u] "*Duplicate user*"
    assert_refused [list {*}$start --user u --aclfile x] "*both 'user' directives and an 'aclfile'*"
    assert_refused [list {*}$start --aclfile [scratch_path none]] "*none': No such file*"
}

test "SAVE and a restart keep the users, in a file that Valkey reads" {
    set file [write_file [scratch_path users.acl] "# Nobody yet\r\n\r\n"]
    file attributes $file -permissions 0640
    start_server server [list aclfile $file]
    make_user u [list ~\"a' %R~\xff &c +@read -get +select|0 (+set %W~b)]
    set users [P ACL LIST]
    P ACL SAVE -> OK
    assert_equal [file attributes $file -permissions] 00640
    assert_equal [glob $file*] $file
    server restart
    assert_equal [P ACL LIST] $users
    start_valkey [list aclfile $file]
    assert_equal [R ACL LIST] $users
}

test "LOAD takes a whole file or nothing" {
    set file [write_file [scratch_path users.acl] "user a on >pw +@all\nuser b on >pw +@all\n"]
    start_server server [list aclfile $file requirepass secret]
    P PING -> -NOAUTH
    P AUTH secret
    A AUTH a pw
    B AUTH b pw
    write_file $file "user a on +ping\nuser c <hunter2\nnonsense\n"
    P ACL LOAD -> "-ERR *users.acl:2: The password you *users.acl:3 should start with user*"
    A ACL USERS -> {[a b default]}
    write_file $file "user a on +ping\nuser c"
    P ACL LOAD -> OK
    B <- closed
    A PING -> PONG
    A ACL USERS -> -NOPERM
    P ACL USERS -> {[a c default]}
    C PING -> -NOAUTH
    P CONFIG SET aclfile other -> "-ERR *protected config"
    file delete $file
    file mkdir $file
    P ACL SAVE -> "-ERR *trying to save*"
    assert_equal [glob $file*] $file
}

proc get_as {port login path} {
    http_get $port $path [list "Authorization: Basic [binary encode base64 $login]"]
}

test "http-port shows a user what is its own" {
    set port [start_with_http]
    make_user u {+@all -@admin ~own*} A
    make_user blind {+get}
    foreach {client name} {A own B other} {
        $client TXSPACE.WRITE $name-space * FIELDS 1 n 1
        $client TXSPACE.BEGIN NAME $name-txn
    }
    B SET own-key 1
    A SET own-key 2 -> blocks
    set page [get_as $port u:pw /api/spaces][get_as $port u:pw /api/server]
    assert_match $page "*own-space*own-txn*another user*"
    set metrics [lindex [get_as $port u:pw /metrics] 2]
    assert_match $metrics *own-space*
    assert {![string match *other-* $page$metrics]}
    assert_match [http_get $port /api/spaces][http_get $port /api/server] *other-space*other-txn*
    assert_match [get_as $port blind:pw /metrics] "403 *no permissions to run the 'info' command*"
    assert_match [get_as $port u:wrong /] "401 *"
    assert_equal [column [P ACL LOG] reason] {auth command}
    assert_equal [column [P ACL LOG] context] {http http}
    P ACL SETUSER default -info
    assert_match [http_get $port /] "401 *"
    P ACL SETUSER default +info off
    assert_match [http_get $port /] "401 *"
    assert_match [get_as $port u:pw /] "200 *"
    P ACL SETUSER u off
    assert_match [get_as $port u:pw /] "401 *"
}
