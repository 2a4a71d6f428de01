/* The subcommands of FUNCTION that work on the stored libraries. */
#pragma once

#include "service/call.h"

void run_function_load(struct call *call);
void run_function_delete(struct call *call);
void run_function_flush(struct call *call);
void run_function_dump(struct call *call);
void run_function_restore(struct call *call);
