/* The version of Redis whose commands and replies these are. */
#pragma once

#define REDIS_VERSION "7.4.0"

enum { REDIS_VERSION_NUMBER = 0x070400 };
