# txspace-check --export-rdb

source [source_path redis-tests/moving/support/moving.tcl]

test "Valkey loads every type, database, deadline and function" {
    store_samples A
    A FUNCTION LOAD $::LIBRARY
    A pipeline {{SELECT 9} {SET k v} {SELECT 0}}
    set ours [contents A]
    server stop
    lassign [export] directory output
    assert_match $output "*1 libraries*version 11.*"
    start_heir $directory
    assert_equal [contents H] $ours
    H SELECT 9
    H FCALL peek 1 k -> v
}

test "a space becomes a stream in write order, and what is lost is said" {
    A TXSPACE.WRITE jobs z FIELDS 1 n 1
    A TXSPACE.WRITE jobs later DELAY 900000 FIELDS 1 n 2
    A TXSPACE.WRITE jobs a LEASE 900000 FIELDS 2 n 3 m 4
    A TXSPACE.WRITE jobs z FIELDS 1 n 5
    A PEXPIREAT jobs 4102444800123
    A TXSPACE.WRITE people ada FIELDS 2 id 7 _id 8
    A TXSPACE.DEFINE empty GROUPBY g
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs ID z
    A TXSPACE.WRITE unborn x FIELDS 1 n 6
    A SET draft v
    A TXSPACE.PREPARE
    server stop
    lassign [export] directory output
    assert_match $output {*"jobs" of db0 became a stream of 3*1 lost a delay; 1 lost a lease*}
    assert_match $output "*field __id*settings*1 prepared transactions do not carry over*"
    start_heir $directory
    assert_equal [lsort [H KEYS *]] {empty jobs people}
    H XRANGE jobs - + -> {[[* [id z n 5]] [* [id later n 2]] [* [id a n 3 m 4]]]}
    H PEXPIRETIME jobs -> 4102444800123
    H XRANGE people - + -> {[[* [__id ada id 7 _id 8]]]}
    H XLEN empty -> 0
}

test "fields that expire make it version 12" {
    A HSET h f 1 g 2
    A HPEXPIREAT h 4102444800123 FIELDS 1 f
    server stop
    lassign [export] directory output
    assert_match $output "*version 12*needs Redis 7.4*"
    assert_match [read_file $directory/dump.rdb] REDIS0012*
    start_server other [list import-rdb $directory/dump.rdb]
    assert_equal [other ask HPEXPIRETIME h FIELDS 2 f g] {4102444800123 -1}
}

test "an export replaces nothing, and leaves nothing if it fails" {
    A SET k [string repeat [clock seconds] 10]
    set check [list [build_path txspace-check] --export-rdb]
    set directory [scratch_path out]
    file mkdir $directory
    assert_match [run_program {*}$check $directory/a.rdb [server dir]] "2 *in use*"
    A SAVE
    server stop
    set precious [write_file [scratch_path precious] text]
    assert_match [run_program {*}$check $precious [server dir]] "2 *there already*"
    assert_equal [read_file $precious] text
    assert_match [run_program {*}$check $directory/no/a.rdb [server dir]] "2 *No such file*"
    set checkpoint [glob [server dir]/*checkpoint*]
    write_file $checkpoint [string range [read_file $checkpoint] 0 end-9]
    assert_match [run_program {*}$check $directory/a.rdb [server dir]] "1 *nothing was exported*"
    assert_equal [glob -nocomplain $directory/*] ""
}
