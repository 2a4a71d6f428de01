# The values that commands.txt names, with the edges of each kind.

namespace eval pool {
    variable is_large 0
    variable payloads {}
    variable long_texts [lmap size {44 45 64 65 300 4096 4097} {
        string range [string repeat abcdefg $size] 1 $size
    }]
    variable odd_texts {
        "" " " " 1" "1 " +1 01 -0 1.0 1e3 0x10 .5 inf -inf nan a A ab * \xff\xfe "x\r\ny" "n\0l"
    }
    variable odd_integers {
        0 1 -1 127 128 -128 -129 255 256 65535 4294967296 -4294967296 9223372036854775807
        9223372036854775806 -9223372036854775807 -9223372036854775808 9223372036854775808
    }
    variable odd_scores {
        0 -0 0.1 -2.5 1e-7 1e15 1e17 1e21 1.5e300 -1e308 1e309 1e-320 1e-400 inf -inf +inf
        Infinity 9007199254740993 4503599627370497 123456789.125 0x1p3 5. 1e
    }
    variable keywords {NX XX GT LT GET COUNT LIMIT MATCH REV LEFT MAX WITHSCORES REPLACE bit}
    variable types {string hash list set zset stream}
}

proc below {bound} {
    expr {int(rand() * $bound)}
}

proc one_in {odds} {
    expr {rand() * $odds < 1}
}

proc pick {items} {
    lindex $items [expr {int(rand() * [llength $items])}]
}

# Keys are named for the type that they mostly hold.
proc pool::key {{type ""}} {
    if {$type eq "" || [one_in 12]} {
        set type [pick $pool::types]
    }
    return $type[below 3]
}

foreach type $pool::types {
    interp alias {} pool::$type-key {} pool::key $type
}

foreach {name choices} {
    lexicon  {lexicon0 lexicon1}
    weight   {w0 w1 w2 w3 w4 w5}
    ttl      {1000000 2000000 3000000 0 -1 9223372036854775807 9223372036854775}
    time     {4102444800 4102444801 4102444800499 4102444800500 1 0 -1 9223372036854775807}
    timeout  {0.001 0.001 0.001 0.0011 -1 soon}
    width    {u1 u4 u8 u13 u32 u63 i1 i5 i8 i16 i33 i63 i64 u64 i0 I8}
    unit     {m km km KM mi ft yd}
    length   {0 0.5 100 500 500 2000 2000 30000 1e9 inf -1}
    merge    {SUM MIN MAX max}
    pattern  {w* w* list* hash*->m1 hash*->1 hash*-> # nosort}
    glob     {* m* *1 ?1* {[a-m]*} {[^m]*} {*[0-2]} {\m*} *s*t* {[} "" ch?}
    type     {string hash list set zset stream ZSET}
    channel  {ch0 ch1 ch2 other}
    database {0 1 1 2 15 16 -1 2147483648}
} {
    interp alias {} pool::$name {} pick $choices
}

proc pool::number {} {
    below [expr {$pool::is_large && ![one_in 4] ? 1000 : 8}]
}

proc pool::member {} {
    switch [below 20] {
        0 {pick $pool::odd_texts}
        1 {pick $pool::odd_integers}
        2 {pick [expr {$pool::is_large && [one_in 20] ? $pool::long_texts : "a b c"}]}
        3 - 4 - 5 {number}
        default {return m[number]}
    }
}

proc pool::value {} {
    switch [below 8] {
        0 {pick [expr {$pool::is_large ? $pool::long_texts : $pool::odd_texts}]}
        1 {score}
        2 - 3 {integer}
        default {member}
    }
}

proc pool::integer {} {
    if {[one_in 4]} {pick $pool::odd_integers} else {expr {[below 40] - 20}}
}

proc pool::score {} {
    if {[one_in 4]} {pick $pool::odd_scores} else {expr {([below 40] - 10) / 4.0}}
}

proc pool::count {} {
    if {[one_in 20]} {pick $pool::odd_integers} elseif {[one_in 8]} number else {below 5}
}

proc pool::index {} {
    if {[one_in 20]} {pick $pool::odd_integers} else {expr {[one_in 2] ? [number] : -1 - [number]}}
}

proc pool::offset {} {
    if {[one_in 20]} {pick {-1 4294967296}} else {expr {[number] * [pick {1 3 9 40}]}}
}

proc pool::place {} {
    if {[one_in 3]} {return #[below 5]} else offset
}

proc pool::bound {} {
    if {[one_in 4]} {pick {-inf +inf (-inf (inf ( ""}} else {
        return [pick {"" "" (}][[pick {score number}]]
    }
}

proc pool::sketch {} {
    if {[one_in 6]} {key string} else {return sketch[below 3]}
}

proc pool::longitude {} {
    if {[one_in 400]} {pick {180 -180 181 0}} else {expr {10 + rand() * 8}}
}

proc pool::latitude {} {
    if {[one_in 400]} {pick {85.05112878 -85.05112878 86 0}} else {expr {35 + rand() * 8}}
}

proc pool::name {} {
    if {[one_in 4]} {pick {- + - + ( [ m1 +a}} else {return [pick {( [}][member]}
}

proc pool::payload {} {
    if {[one_in 10]} value else {pick $pool::payloads}
}

# What takes the place of an argument in a command that is spoilt on purpose.
proc pool::anything {} {
    pick [pick [list $pool::odd_texts $pool::odd_integers $pool::keywords [key] {2 3}]]
}
