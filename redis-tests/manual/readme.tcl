# What the README shows is what happens.

test "the README's exchanges" {
    set blocks [code_blocks [read_file [source_path README.md]] console]
    assert_match $blocks "*> ^C*"
    play_transcript [join $blocks \n]
}
