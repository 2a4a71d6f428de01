# Scripts and functions in a group.

source [file join [file dirname [info script]] support group.tcl]

test "followers get functions and the work of scripts, and run those that read" {
    lassign [set nodes [start_group]] leader follower
    connect A $leader
    connect B $follower
    set library {#!lua name=counter
        redis.register_function('add', function(keys) return redis.call('INCR', keys[1]) end)
        redis.register_function{function_name='get', flags={'no-writes'},
                                callback=function(keys) return redis.call('GET', keys[1]) end}
    }
    A FUNCTION LOAD $library
    A FCALL add 1 n -> 1
    B EVAL_RO {return 1} 0 -> -READONLY
    B READONLY
    B until FCALL get 1 n -> 1
    B EVAL {return redis.call('GET', KEYS[1])} 1 n -> 1
    B EVAL {return redis.call('INCR', KEYS[1])} 1 n -> -READONLY
    B FCALL add 1 n -> -READONLY
    B FUNCTION FLUSH -> -READONLY
    A FUNCTION LOAD REPLACE [string map {INCR DECR} $library]
    hand_over $nodes $follower
    B until FCALL add 1 n -> 0
}

test "a node that has not caught up does not pass off its functions as the group's" {
    set node [new_node]
    $node start [list raft-peers 127.0.0.1:[free_port]]
    connect A $node
    A FUNCTION LIST -> -LOADING
    A FUNCTION DUMP -> -LOADING
}
