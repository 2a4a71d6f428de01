#include "router/router.h"

int main(int argc, char **argv) {
    return launch_program(&router_program, argc, argv);
}
