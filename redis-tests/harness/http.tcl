# Plain HTTP/1.0 to a port of this machine.

# Returns the status code, the headers and the body.
proc http_get {port path {headers {}} {method GET}} {
    set channel [socket 127.0.0.1 $port]
    try {
        chan configure $channel -translation binary
        puts -nonewline $channel [join [list "$method $path HTTP/1.0" {*}$headers "" ""] \r\n]
        flush $channel
        set response [read $channel]
    } finally {
        close $channel
    }
    set end [string first \r\n\r\n $response]
    list [string range $response 9 11] [string range $response 0 $end] \
        [string range $response $end+4 end]
}

# Starts the server "server" with an http-port, and returns that.
proc start_with_http {{directives {}}} {
    set port [free_port]
    start_server server [list http-port $port {*}$directives]
    return $port
}

# The console's requests. `parameters` is a dictionary. Both return the status code and the body.
proc console_get {port path {parameters {}} {headers {}} {method GET}} {
    package require http
    set query [string map {+ %20} [http::formatQuery {*}$parameters]]
    lassign [http_get $port /api/$path?$query $headers $method] status - body
    return "$status [encoding convertfrom utf-8 $body]"
}

proc console_post {port path {parameters {}} {headers {}}} {
    set origin [list "Host: localhost:$port" "Origin: http://localhost:$port"]
    console_get $port $path $parameters [list {*}$origin {*}$headers] POST
}

# The numbers, flags or plain strings that JSON text has under a name.
proc json_values {text name} {
    lmap {- value} [regexp -all -inline "\"$name\":\"?(\[^\",\}\]*)" $text] {set value}
}
