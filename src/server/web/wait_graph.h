/* Who waits for whom, as an SVG picture. */
#pragma once

struct buffer;
struct overview;

/* There is at least one wait. */
void wait_graph_write(const struct overview *overview, struct buffer *page);
