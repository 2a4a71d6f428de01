# Writes the table of assets.h to OUTPUT, from the files in FOLDER. Run it with cmake -P.

# Appends a row for each file with that extension.
function(embed extension type)
    file(GLOB names RELATIVE ${FOLDER} ${FOLDER}/*.${extension})
    foreach(name IN LISTS names)
        file(SIZE ${FOLDER}/${name} size)
        file(READ ${FOLDER}/${name} digits HEX)
        string(REGEX REPLACE ".." "0x\\0," bytes ${digits})
        file(APPEND ${OUTPUT} "{\"${name}\", \"${type}; charset=utf-8\", "
                              "{(const char *)(const unsigned char[]){${bytes}}, ${size}}},\n")
    endforeach()
endfunction()

file(WRITE ${OUTPUT} "#include \"server/web/assets.h\"\n\nconst struct asset assets[] = {\n")
embed(html text/html)
embed(css text/css)
embed(js text/javascript)
embed(svg image/svg+xml)
file(APPEND ${OUTPUT} "{0}};\n")
