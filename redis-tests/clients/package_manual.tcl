# The packages install as docs/clients.md says, and the manual's programs run on what is installed.

source [source_path redis-tests/clients/support/packages.tcl]

proc shell_in {folder command} {
    list env -C $folder PATH=$folder/bin:$::env(PATH) TXSPACE_URL=redis://127.0.0.1:[server port] \
        sh -c $command
}

# Building and installing take longer than anything that a server does.
proc install_in {folder command} {
    set usual $::patience_ms
    set ::patience_ms 180000
    try {
        assert_succeeds {*}[shell_in $folder $command]
    } finally {
        set ::patience_ms $usual
    }
}

# A git repository with the packages' files as they are now, less what git ignores.
proc new_repository {} {
    file mkdir [set folder [scratch_path repository]]
    exec tar -C [source_path .] --exclude node_modules -c .gitignore package.json clients \
        | tar -C $folder -x
    assert_succeeds {*}[shell_in $folder {
        git init -q && git add . && git -c user.name=test -c user.email=test commit -qm packages &&
        git clean -qfdX
    }]
    return $folder
}

# A virtual environment that has Debian's redis-py and croniter, and a redis-cli for the server.
proc new_project {} {
    set folder [scratch_path project]
    assert_succeeds /usr/bin/python3 -m venv --system-site-packages --without-pip $folder
    write_file $folder/package.json "{}"
    write_file $folder/bin/redis-cli \
        "#!/bin/sh\nexec [auto_execok redis-cli] --no-raw -p [server port] \"\$@\"\n"
    file attributes $folder/bin/redis-cli -permissions +x
    return $folder
}

proc blocks_of {page language} {
    code_blocks [read_file [source_path $page]] $language
}

set pip "python -m pip install --no-index --no-build-isolation"
set npm "npm --prefer-offline --no-audit --no-fund"

test "the tutorial, on built packages" {
    set repository [new_repository]
    set folder [new_project]
    install_in $folder "
        python -m build --no-isolation --outdir . $repository/clients/python && $::pip *.whl &&
        (cd $repository/clients/node && $::npm ci && npm pack --pack-destination $folder) &&
        $::npm install ./txspace-*.tgz"
    assert {[file exists [glob $folder/lib/*/site-packages/txspace]/py.typed]}
    write_file $folder/shop.py [lindex [blocks_of docs/tutorial.md python] 0]
    write_file $folder/shop.mjs [lindex [blocks_of docs/tutorial.md js] 0]
    set session [join [blocks_of docs/tutorial.md shell-session] ""]
    foreach {- command expected} [regexp -all -inline {\$ ([^\n]*)\n([^$]*)} $session] {
        if {[regexp {^(.*) &$} $command -> worker]} {
            if {[info exists running]} {
                $running kill
            }
            set running [Process new {*}[shell_in $folder "exec $worker"]]
        } else {
            # A reader types slower than a worker works.
            wait_for {![info exists running] || [A TXSPACE.COUNT orders] == 0}
            assert_equal [assert_succeeds {*}[shell_in $folder $command]] $expected
        }
    }
    A MGET stock:tea shipped:tea stock:coffee shipped:coffee -> {[0 100 3 2]}
}

test "the examples of the packages' page" {
    A SET ada 100
    # The first only shows ways to connect, to servers that are not there.
    set examples [lrange [blocks_of docs/clients.md python] 1 end]
    set program [Process new env TXSPACE_URL=redis://127.0.0.1:[server port] {*}$::python \
                     -c "import txspace\ndb = txspace.connect()\n[join $examples \n]"]
    wait_for {[A info blocked_clients] == 8 || ![$program running] && [fail [$program output]]}
    A MGET total bob -> {[5 30]}
    A EXISTS parcels -> 0
    A TXSPACE.WRITE mail * FIELDS 2 data {{"to":"ada@example.com"}} priority 0
    A until SMEMBERS sent -> {[ada@example.com]}
}

test "the README's program, on the Python package from git" {
    set folder [new_project]
    install_in $folder "$::pip 'git+file://[new_repository]#subdirectory=clients/python'"
    write_file $folder/readme.py [lindex [blocks_of README.md python] 0]
    set program [Process new {*}[shell_in $folder "exec python readme.py"]]
    A until MGET stock:tea shipped:tea -> {[9 1]}
    $program signal TERM
    assert_equal [list [$program wait] [$program output]] {0 {}}
}

test "the Node package from git, with its types" {
    set folder [new_project]
    write_file $folder/count.mts {
        import { connect, type Transaction } from "txspace";
        const count = connect().transactional((tx: Transaction, key: string) => tx.incr(key));
        const total: number = await count("n");
        // @ts-expect-error
        export const mistake = () => count(total);
    }
    set modules [source_path clients/node/node_modules]
    install_in $folder "
        $::npm install git+file://[new_repository] &&
        $modules/.bin/tsc --strict --module nodenext --typeRoots $modules/@types --types node \
            count.mts && node count.mjs"
    A GET n -> 1
}

test "the package.json for git agrees with the package's own" {
    set shared {name version license engines dependencies devDependencies}
    lassign [lmap folder {. clients/node} {
        assert_succeeds npm --prefix [source_path $folder] pkg get {*}$shared
    }] top own
    assert_match $own *ioredis*
    assert_equal $top $own
}
