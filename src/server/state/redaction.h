/* Keeps passwords out of SLOWLOG and MONITOR. */
#pragma once

#include "service/call.h"

/* The argument, or "(redacted)". */
struct bytes shown_argument(const struct call *call, size_t position);
