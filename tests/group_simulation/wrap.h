/* For each line that begins with WRAP(name), tests/CMakeLists.txt has the linker send other files'
 * calls of that function to WRAPPED(name). So the product needs no switch for the simulation. */
#pragma once

#define WRAPPED(name) __wrap_##name
#define REAL(name) __real_##name
#define WRAP(name) __typeof__(name) WRAPPED(name), REAL(name)
