/* txspace-router, as a program that server/launch.h runs. */
#pragma once

#include "server/launch.h"

extern const struct launchable router_program;
