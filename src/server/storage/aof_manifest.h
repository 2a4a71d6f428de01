/* Which of Redis's append-only files hold its data. Since Redis 7 a manifest names them, in lines
 * such as "file appendonly.aof.1.base.rdb seq 1 type b". Before that there was one file. */
#pragma once

#include "base/buffer.h"
#include "server/config/config.h"

/* `path` is a manifest, a directory with one, Redis's `dir`, or a single file. Appends to `files`
 * the path of each file, in order and each with a NUL. Returns NULL, or what is wrong. */
const char *aof_list_files(const char *path, const struct config *config, struct buffer *files);
