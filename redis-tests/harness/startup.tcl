# Servers that are started in other ways than by directives on the command line.

# Asserts that the server refuses to start with these arguments, in one line that fits the glob.
proc assert_refused {arguments glob} {
    lassign [run_program $::suite::server_program {*}$arguments] status output
    set lines [lsearch -all -inline -not -glob [split [string trim $output] \n] "* notice: *"]
    assert_match [lindex $lines end] $glob
    assert_equal [list $status [llength $lines]] {1 1}
}

# The servers that the script starts are run by the wrapper, which is a command such as `prlimit`.
proc under {wrapper script {first_arguments {}}} {
    set own_program $::suite::server_program
    set words [lmap word [list {*}$wrapper $own_program {*}$first_arguments] {format '%s' $word}]
    set program [write_file [scratch_path server] "#!/bin/sh\nexec [join $words] \"\$@\"\n"]
    file attributes $program -permissions 0700
    set ::suite::server_program $program
    try {uplevel 1 $script} finally {set ::suite::server_program $own_program}
}

# A wrapper under which syncs stand still while there is an empty file at `gate`.
proc gated_disk {gate} {
    return [list env LD_PRELOAD=[build_path libslow-disk.so] SLOW_DISK_GATE=$gate]
}

proc start_server_under {wrapper {directives {}} {first_arguments {}}} {
    under $wrapper {start_server server $directives} $first_arguments
}

proc start_server_from {config_file {directives {}}} {
    start_server_under {} $directives [list $config_file]
}

# ASan needs terabytes of address space, and keeps freed memory back.
proc is_sanitized {} {
    regexp {__asan_init} [read_file $::suite::server_program]
}

# Under a sanitizer, loading is many times slower.
proc large_set_size {} {
    expr {[is_sanitized] ? 300 : 1000}
}

# An RDB file of a thousand large sets, which takes a while to load.
proc large_rdb {} {
    set size [large_set_size]
    set members [binary format S [expr {0x4000 + $size}]]
    for {set i 0} {$i < $size} {incr i} {
        append members [format \3%03d $i]
    }
    set bytes REDIS0004
    for {set i 0} {$i < 1000} {incr i} {
        append bytes [format \2\3%03d $i] $members
    }
    write_file [scratch_path dump.rdb] $bytes\xff
}

# Returns once a server that was launched has its port open.
proc await_port {server} {
    wait_for {![catch {close [socket [$server host] [$server port]]}]} "the port to open"
}

# Returns the paths of a new key, and of its certificate.
proc make_certificate {name} {
    set key [scratch_path $name.key]
    set certificate [scratch_path $name.crt]
    exec openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 \
        -subj /CN=$name -keyout $key -out $certificate 2>@1
    list $key $certificate
}
