# Rules for a user who may do anything but administer.
set ordinary {~* &* +@all -@admin}

# Gives the user these rules and the password "pw", and logs the clients in as that user.
proc make_user {name rules args} {
    P ACL SETUSER $name reset on >pw {*}$rules -> OK
    foreach client $args {
        $client AUTH $name pw -> OK
    }
}

# A field of each map in a reply.
proc column {maps field} {
    lmap map $maps {dict get $map $field}
}
