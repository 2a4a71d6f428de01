# Plays the exchanges that the manual shows, with a real redis-cli behind each prompt.
#
#   name> COMMAND   is typed into the redis-cli of that name, and what it prints follows
#   name> ^C        kills that redis-cli
#   (waits)         in place of a reply: the server says that the client is suspended
#   name> ...       shows the reply that it was waiting for
#   <word>          is any text where it first appears in a reply, and the same text after that
#   # words         is a remark, at the start of a line or after two spaces

# The fenced blocks of a language in a Markdown text.
proc code_blocks {markdown language} {
    lmap {- block} [regexp -all -inline "```$language\\n(.*?)```" $markdown] {set block}
}

# Returns what each <word> stood for.
proc play_transcript {text {server server}} {
    set transcript [Transcript new $server]
    try {
        $transcript play $text
    } finally {
        $transcript destroy
    }
}

oo::class create Transcript {
    variable server terminals lines_seen kept

    constructor {its_server} {
        set server $its_server
        set kept {}
    }

    method play {text} {
        set steps {}
        foreach line [split $text \n] {
            regsub {(^|  +)# .*} $line "" line
            if {[regexp {^([\w.:]+)> (.+)$} $line -> name input]} {
                lappend steps $name $input {}
            } elseif {$line ne ""} {
                lset steps end end+1 $line
            }
        }
        assert {[llength $steps] > 0}
        foreach {name input expected} $steps {
            try {
                my Step $name [string map $kept $input] $expected
            } trap {TEST FAILED} problem {
                fail "$name> $input\n$problem"
            }
        }
        foreach name [array names terminals] {
            assert_equal [my Unseen $name] {}
        }
        return $kept
    }

    method Step {name input expected} {
        if {![info exists terminals($name)]} {
            my Open $name
        }
        if {$input eq "^C"} {
            assert_equal [my Unseen $name] {}
            $terminals($name) kill
            unset terminals($name)
            wait_for {[my Description $name] eq ""} "the disconnection"
        } elseif {$input ne "..."} {
            $terminals($name) write $input\n
        }
        foreach line $expected {
            my Expect $name $line
        }
    }

    method Open {name} {
        set terminals($name) [Process new redis-cli --no-raw -p [$server port]]
        set lines_seen($name) 0
        $terminals($name) write "CLIENT SETNAME $name\n"
        my Expect $name OK
    }

    method Description {name} {
        lsearch -inline [split [$server ask CLIENT LIST] \n] "* name=$name *"
    }

    # The whole lines that are yet to be compared, less the time that follows a slow reply.
    method Unseen {name} {
        set lines [lrange [split [$terminals($name) output] \n] 0 end-1]
        lrange [lsearch -all -inline -not -regexp $lines {^\([\d.]+s\)$}] $lines_seen($name) end
    }

    method Expect {name expected} {
        if {$expected eq "(waits)"} {
            wait_for {[my Unseen $name] ne "" || [regexp { flags=\w*b} [my Description $name]]}
            return [assert_equal [my Unseen $name] {}]
        }
        wait_for {[my Unseen $name] ne ""} $expected
        my Match [lindex [my Unseen $name] 0] [string map $kept $expected]
        incr lines_seen($name)
    }

    method Match {line expected} {
        regsub -all {[][\\^$.|?*+(){}]} $expected {\\&} pattern
        regsub -all {<\w+>} $pattern {(.+)} pattern
        set values [regexp -inline ^$pattern$ $line]
        if {$values eq ""} {
            assert_equal $line $expected
        }
        foreach placeholder [regexp -all -inline {<\w+>} $expected] value [lrange $values 1 end] {
            dict set kept $placeholder $value
        }
    }
}
