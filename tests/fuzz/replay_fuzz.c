/* Spoilt records are refused, or give an engine that works. The input is a series of patches, each
 * of an offset, a size and bytes, to the log or the snapshot of a script that uses every record. */
#include "fuzz.h"
#include "script.h"

#include "base/codec.h"

#define WRITES                                                                                     \
    "SET s 1 PX 500\nSETRANGE s 3 x\nRPUSH l a b c d\nLSET l 0 z\nLTRIM l 1 2\nHSET h f 1\n"       \
    "SADD t 1 a\nSREM t a\nZADD z 1 a 2 b\nCOPY z y\nRENAME y x\nMOVE x 1\nSWAPDB 0 1\n"           \
    "FLUSHDB\nSWAPDB 0 1\nTXSPACE.DEFINE q GROUPBY g BACKOFF 1 9 MAXATTEMPTS 2 DEADLETTER d\n"     \
    "TXSPACE.INDEX q ADD n\nTXSPACE.WRITE q * LEASE 900 FIELDS 2 n 1 g a\n"                        \
    "TXSPACE.WRITE q e DELAY 9 FIELDS 1 n 2\nTXSPACE.BEGIN\nTXSPACE.TAKE q\nTXSPACE.ROLLBACK\n"    \
    "TXSPACE.BEGIN\nTXSPACE.CHANGE q ID e INCRBY n 1\nCOPY q r\nTXSPACE.COMMIT\n"                  \
    "TXSPACE.BEGIN\nTXSPACE.WRITE q f FIELDS 1 n 3\nSET p 1\nTXSPACE.LOCK k EXCLUSIVE\n"           \
    "TXSPACE.PREPARE\n"

#define READS                                                                                      \
    "TXSPACE.TXNS\nTXSPACE.LOCKS\nKEYS *\nGET s\nLRANGE l 0 -1\nHGETALL h\nZPOPMIN z\n"            \
    "TXSPACE.INFO q\nTXSPACE.READ q WHERE n > 0 ORDERBY n COUNT ALL WITHMETA DIRTY_READ\n"         \
    "TXSPACE.TAKE q COUNT ALL\nTXSPACE.WRITE r * FIELDS 1 n 1\nwait 1000\nDEL r\nFLUSHALL\n"

static void apply_patches(struct decoder *patches, struct buffer *records) {
    while (patches->rest.size > 0 && !patches->failed) {
        size_t offset = decode_varint(patches) % records->size;
        struct bytes patch = decode_raw(patches, 1 + decode_byte(patches) % 10);
        if (patch.size <= records->size - offset)
            bytes_put(records->data + offset, patch);
    }
}

void fuzz(struct bytes input) {
    struct decoder patches = {input};
    struct buffer records = {0};
    struct engine *engine = script_engine_new();
    bool uses_snapshot = decode_byte(&patches) % 2 == 0;
    script_play(engine, BYTES(WRITES), uses_snapshot ? NULL : &records);
    if (uses_snapshot)
        script_snapshot(engine, &records);
    engine_free(engine);
    apply_patches(&patches, &records);

    engine = script_engine_new();
    if (script_replay(engine, buffer_bytes(&records))) {
        script_play(engine, BYTES(READS), NULL);
        script_snapshot(engine, &records);
    } else {
        REQUIRE(input.size > 1);
    }
    engine_free(engine);
    buffer_free(&records);
}
