# Places. The differential test covers the options and their errors.

proc uniform {low high} {
    expr {$low + rand() * ($high - $low)}
}

# Mostly near a spot where cells meet, wrap round or narrow; at any distance from it.
proc random_place {} {
    set spots {{0 0} {180 0} {-180 45} {13 38} {90 85} {-45 -82} {10 70}}
    lassign [lindex $spots [expr {int(rand() * [llength $spots])}]] longitude latitude
    set reach [expr {10 ** [uniform -4 2.3]}]
    set longitude [expr {fmod($longitude + [uniform -$reach $reach] + 540, 360) - 180}]
    list $longitude \
        [expr {max(-85.05112878, min(85.05112878, $latitude + [uniform -$reach $reach]))}]
}

test "scores, distances and the order of finding are Valkey's all over the map" {
    start_valkey
    expr {srand(1)}
    set commands {{GEOADD map 180 85.05112878 corner -180 -85.05112878 opposite}
                  {ZADD map -5 negative 1e18 huge}}
    for {set i 0} {$i < 300} {incr i} {
        lappend commands "GEOADD map [random_place] $i" "GEOPOS map $i" "GEOHASH map $i" \
            "GEODIST map $i [expr {$i / 2}] ft"
    }
    lappend commands {ZRANGE map 0 -2 WITHSCORES} {GEOPOS map corner opposite negative huge}
    for {set i 0} {$i < 200} {incr i} {
        set size [expr {10 ** [uniform -2 4.6]}]
        lappend commands "GEORADIUS map [random_place] $size km WITHDIST" \
            "GEOSEARCH map FROMMEMBER $i BYBOX $size [expr {$size * [uniform 0.1 4]}] km" \
            "GEOSEARCHSTORE near map FROMMEMBER $i BYRADIUS $size mi COUNT 3 ANY STOREDIST" \
            {ZRANGE near 0 -1 WITHSCORES}
    }
    foreach command $commands ours [A pipeline $commands] theirs [R pipeline $commands] {
        assert_equal "$command: $ours" "$command: $theirs"
    }
}

test "places roll back, are read without waiting, and last" {
    A GEOADD map 13.361389 38.115556 Palermo
    A TXSPACE.BEGIN
    A GEOADD map 15.087269 37.502669 Catania -> 1
    A TXSPACE.SAVEPOINT s
    A GEOSEARCHSTORE map map FROMMEMBER Catania BYRADIUS 1 km -> 1
    B GEOSEARCH map FROMLONLAT 15 37 BYRADIUS 200 km -> {[Palermo]}
    A TXSPACE.ROLLBACK TO s
    A TXSPACE.COMMIT
    server restart
    B GEODIST map Palermo Catania km -> 166.2742
}

test "GEORADIUS waits for the key that it stores under, whatever that is named" {
    A GEOADD map 0 0 here
    A TXSPACE.BEGIN
    A SET storedist locked
    B GEORADIUS map 0 0 1 km STORE other STORE storedist COUNT 1 -> blocks
    A TXSPACE.COMMIT
    B <- 1
    B ZRANGE storedist 0 -1 -> {[here]}
    B EXISTS other -> 0
}
