# Streams in a group.

source [file join [file dirname [info script]] support group.tcl]

test "entries, groups and deliveries reach the followers, and outlast the leader" {
    lassign [set nodes [start_group]] leader follower
    connect A $leader
    connect B $leader
    connect F $follower
    store_sample_streams A
    A XGROUP CREATE s g $ MKSTREAM
    B XREADGROUP GROUP g b COUNT 1 BLOCK 0 STREAMS s > -> blocks
    A XADD s 1-1 n 1
    A XADD s 2-1 n 2
    B <- {[[s [[1-1 *]]]]}
    await_equal $nodes
    F READONLY
    F XREAD STREAMS s 1-1 -> {[[s [[2-1 *]]]]}
    F XREAD BLOCK 0 STREAMS s $ -> -READONLY
    F XREADGROUP GROUP g f STREAMS s > -> -READONLY
    $leader kill
    connect C [leader_of [without $nodes $leader]]
    C XREADGROUP GROUP g c STREAMS s > -> {[[s [[2-1 *]]]]}
    C XPENDING s g -> {[2 1-1 2-1 [[b 1] [c 1]]]}
}
