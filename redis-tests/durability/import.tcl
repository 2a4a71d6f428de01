# Moving from Redis.

proc saved_by_redis {} {
    R SAVE
    return [redis dir]/dump.rdb
}

proc import_arguments {file directory} {
    list --port [free_port] --dir $directory --import-rdb $file
}

test "every type, database and deadline is imported, and lasts" {
    start_redis
    store_samples R
    R SELECT 5
    R SET elsewhere v
    R SELECT 0
    start_server server [list import-rdb [saved_by_redis]]
    assert_equal [contents A] [contents R]
    A RPUSH small-list more
    R RPUSH small-list more
    server kill
    server start {import-rdb ""}
    assert_equal [contents A] [contents R]
    A SELECT 5
    A GET elsewhere -> v
}

test "imported keys expire" {
    start_redis
    R SET lasting v
    R SET brief v PX 400
    start_server server [list import-rdb [saved_by_redis] appendonly no]
    A until DBSIZE -> 1
    A GET lasting -> v
}

test "a file that cannot be taken whole is named, and leaves nothing" {
    start_redis
    set directory [scratch_path data]
    R SELECT 9
    R SET far v
    set file [saved_by_redis]
    assert_refused [concat [import_arguments $file $directory] --databases 4] "*far*'databases'*"
    set damaged [write_file [scratch_path cut.rdb] [string range [read_file $file] 0 end-12]]
    assert_refused [import_arguments $damaged $directory] "*nothing was imported*cut short*"
    assert_refused [import_arguments absent.rdb $directory] "*absent.rdb: No such file*"
    assert {![file exists $directory]}
}

test "the base of an append-only log is imported with a warning" {
    start_redis {appendonly yes}
    R SET early v
    R BGREWRITEAOF
    wait_for {[R info aof_rewrite_in_progress] == 0}
    R SET late v
    start_server server [list import-rdb [glob [redis dir]/appendonlydir/*.base.rdb]]
    A KEYS * -> {[early]}
    assert_match [server output] "*warning: Importing *later writes are missing*--import-aof*"
    start_server whole [list import-rdb [saved_by_redis]]
    assert {![string match *warning:*missing* [whole output]]}
}

test "an import never replaces data, nor brings back what was deleted" {
    start_redis
    R SET k theirs
    set file [saved_by_redis]
    A SET k ours
    server stop
    assert_refused [import_arguments $file [server dir]] "*holds data already*"
    server start
    A GET k -> ours

    start_server other [list import-rdb $file]
    other ask DEL k
    other stop
    assert_refused [import_arguments $file [other dir]] "*holds data already*"
}

test "Redis's files in dir never give a silent empty start" {
    foreach name {dump.rdb appendonly.aof appendonlydir} {
        set directory [scratch_path data]
        file mkdir $directory
        write_file $directory/$name ""
        assert_refused [list --port [free_port] --dir $directory] "*/$name holds*--import-rdb*"
        assert_equal [glob -tails -directory $directory *] $name
    }
    start_redis
    R SET k v
    set file [saved_by_redis]
    redis stop
    start_server server [list dir [redis dir] import-rdb $file]
    server restart {import-rdb ""}
    A GET k -> v
    assert_match [server output] "*dump.rdb is a file of Redis's, and is not read*"
}
