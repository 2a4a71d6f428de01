#include "server/web/status_page.h"

#include "commands/txspace/modifiers.h"
#include "server/admin/info.h"
#include "server/storage/persistence.h"
#include "server/web/markup.h"
#include "server/web/overview.h"
#include "server/web/wait_graph.h"

#include <inttypes.h>

enum { SHOWN_SPACES = 20, SHOWN_TXNS = 20, NAME_LENGTH = 48, CHART_HEIGHT = 100 };

static const char head[] =
    "<!doctype html>\n<html lang=en><meta charset=utf-8><meta http-equiv=refresh content=5>\n"
    "<meta name=viewport content='width=device-width'><title>txspace</title>\n<style>\n"
    ":root{color-scheme:light dark;--page:#f5f6f8;--card:#fff;--ink:#1c2330;--faint:#5d6878;"
    "--line:#dde1e8;--accent:#2563c9;--alarm:#b4451a}\n"
    "@media(prefers-color-scheme:dark){:root{--page:#14171d;--card:#1e232c;--ink:#e4e8ef;"
    "--faint:#9aa5b5;--line:#333b48;--accent:#6ea3f5;--alarm:#f0935f}}\n"
    "body{margin:auto;max-width:1040px;padding:16px;background:var(--page);color:var(--ink);"
    "font:14px/1.45 system-ui,sans-serif}\n"
    "h1{margin:0;font-size:22px}h2{margin:0 0 8px;font-size:15px}\n"
    "p,dt,th,small{margin:0;color:var(--faint);font-weight:400;font-size:13px}\n"
    "a{color:var(--accent)}.alarm{color:var(--alarm);font-weight:600}\n"
    "section,dl div{padding:12px 14px;background:var(--card);border:1px solid var(--line);"
    "border-radius:8px}\n"
    "section{margin-top:12px;overflow-x:auto}\n"
    "dl{display:grid;grid-template-columns:repeat(auto-fit,minmax(190px,1fr));gap:12px;"
    "margin:12px 0 0}\n"
    "dd{margin:0;font-size:22px;font-weight:600}\n"
    "table{width:100%;border-collapse:collapse;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:4px 8px;text-align:right;white-space:nowrap}td{border-top:1px solid "
    "var(--line)}\n"
    "#spaces tr>:first-child,#txns tr>:nth-child(-n+4){text-align:left}\n"
    "#chart{display:block;width:100%;height:90px;border-bottom:1px solid var(--line)}\n"
    "#chart polygon{fill:var(--accent);opacity:.15}\n"
    "#chart polyline{fill:none;stroke:var(--accent);stroke-width:2;"
    "vector-effect:non-scaling-stroke}\n"
    "#waits{display:block;margin-top:10px;font-size:13px;fill:var(--faint)}\n"
    "#waits rect{fill:var(--page);stroke:var(--line)}#waits g text{fill:var(--ink)}\n"
    "#waits .holder rect{stroke:var(--alarm);stroke-width:2}#waits g .name{fill:var(--faint)}\n"
    ".wait{fill:none;stroke:var(--faint);stroke-width:1.5}.key{text-anchor:end;font-size:12px}\n"
    "</style>\n";

static void write_count(struct buffer *page, uint64_t count) {
    if (count >= 1000)
        write_count(page, count / 1000);
    buffer_printf(page, count >= 1000 ? ",%03u" : "%u", (unsigned)(count % 1000));
}

static void write_duration(struct buffer *page, int64_t milliseconds) {
    int64_t minutes = milliseconds / 60000;
    if (milliseconds < 1000)
        buffer_printf(page, "%" PRId64 " ms", milliseconds);
    else if (minutes == 0)
        buffer_printf(page, "%.1f s", (double)milliseconds / 1000);
    else if (minutes < 60)
        buffer_printf(page, "%" PRId64 " min %" PRId64 " s", minutes, milliseconds / 1000 % 60);
    else
        buffer_printf(page, "%" PRId64 " h %" PRId64 " min", minutes / 60, minutes % 60);
}

static void write_heading(const struct server *server, struct buffer *page) {
    struct log_stats stats = persistence_stats(server);
    buffer_printf(page, "<h1>txspace</h1><p>Version %s · up ", TXSPACE_VERSION);
    write_duration(page, server->engine->steady - server->started_at);
    buffer_printf(page, " · %.1f MB in use · ", (double)memory_used() / (1 << 20));
    buffer_printf(page, server->log ? "appendfsync " : "memory only");
    if (server->log)
        config_format(&server->config, directive_find(BYTES("appendfsync")), page);
    buffer_printf(page, " · <a href=metrics>metrics</a></p>\n");
    if (stats.is_full)
        buffer_printf(page, "<p class=alarm>The disk is full, and writes are refused.</p>\n");
    if (stats.checkpoints.problem)
        buffer_printf(page, "<p class=alarm>The latest checkpoint failed; see the log.</p>\n");
}

static void write_tile(struct buffer *page, const char *title, uint64_t value, uint64_t detail,
                       const char *detail_title) {
    buffer_printf(page, "<div><dt>%s<dd>", title);
    write_count(page, value);
    buffer_printf(page, "<br><small>%s: ", detail_title);
    write_count(page, detail);
    buffer_printf(page, "</small></div>\n");
}

static void write_tiles(const struct server *server, struct buffer *page) {
    const struct engine_stats *stats = &server->engine->stats;
    struct engine_summary summary = engine_summary(server->engine);
    uint64_t aborts = 0;
    for (size_t i = 0; i < ABORT_CAUSES; i++)
        aborts += stats->aborts[i];
    buffer_printf(page, "<dl>");
    write_tile(page, "Commands a second", server->history.commands[HISTORY_SECONDS - 1],
               server->service->stats.commands, "in all");
    write_tile(page, "Clients", server->clients.count, info_blocked_clients(server), "waiting");
    write_tile(page, "Open transactions", summary.open_txns, summary.prepared_txns, "prepared");
    write_tile(page, "Commits", stats->commits, aborts, "aborts");
    write_tile(page, "Lock waits", stats->lock_waits, stats->deadlocks, "deadlocks");
    buffer_printf(page, "</dl>\n");
}

static void write_throughput(const struct history *history, struct buffer *page) {
    uint64_t peak = 0;
    for (size_t i = 0; i < HISTORY_SECONDS; i++)
        peak = history->commands[i] > peak ? history->commands[i] : peak;
    struct buffer points = {0};
    for (size_t i = 0; i < HISTORY_SECONDS; i++)
        buffer_printf(&points, " %zu,%" PRIu64, i,
                      CHART_HEIGHT - history->commands[i] * CHART_HEIGHT / (peak ? peak : 1));
    buffer_printf(page, "<section><h2>Throughput</h2><p>The last %d seconds. The peak is ",
                  HISTORY_SECONDS);
    write_count(page, peak);
    buffer_printf(page,
                  " commands a second.</p><svg id=chart role=img aria-label=Throughput "
                  "viewBox='0 -5 %d %d' preserveAspectRatio=none><polygon points='0,%d%s %d,%d'/>"
                  "<polyline points='%s'/></svg></section>\n",
                  HISTORY_SECONDS - 1, CHART_HEIGHT + 6, CHART_HEIGHT, points.data,
                  HISTORY_SECONDS - 1, CHART_HEIGHT, points.data);
    buffer_free(&points);
}

static void write_cell(struct buffer *page, uint64_t count) {
    buffer_printf(page, "<td>");
    write_count(page, count);
}

static void write_rest(struct buffer *page, size_t shown, size_t all, const char *which) {
    if (all == 0)
        buffer_printf(page, "<p>There are none.</p>");
    else if (shown < all)
        buffer_printf(page, "<p>The %zu %s of %zu.</p>", shown, which, all);
    buffer_printf(page, "</section>\n");
}

static void write_spaces(const struct overview *overview, struct buffer *page) {
    size_t count = overview->space_count < SHOWN_SPACES ? overview->space_count : SHOWN_SPACES;
    buffer_printf(page, "<section><h2>Spaces</h2><table id=spaces>");
    if (count > 0)
        buffer_printf(page, "<tr><th>Space<th>Database<th>Depth<th>Taken<th>Delayed<th>Waiters\n");
    for (size_t i = 0; i < count; i++) {
        const struct space_summary *space = &overview->spaces[i];
        buffer_printf(page, "<tr><td>");
        append_html(page, space->key, NAME_LENGTH);
        write_cell(page, (uint64_t)space->database);
        write_cell(page, space->entries);
        write_cell(page, space->taken);
        write_cell(page, space->delayed);
        write_cell(page, space->waiters);
    }
    buffer_printf(page, "</table>");
    write_rest(page, count, overview->all_spaces, "deepest");
}

static void write_txn(const struct txn *txn, struct buffer *page) {
    int64_t now = txn->engine->steady;
    char room[TXN_ID_SIZE];
    struct bytes id = txn_format_id(txn->id, room);
    buffer_printf(page, "<tr><td>%.*s<td>", BYTES_SHOWN(id));
    append_html(page, txn->name, NAME_LENGTH);
    buffer_printf(page, "<td>%s<td>%s<td>",
                  txn->statement.is_suspended ? "waiting" : txn_state_name(txn->state),
                  modifiers_level_name(txn->policy.level));
    if (txn->is_detached)
        buffer_printf(page, "detached<td>");
    else
        buffer_printf(page, "%" PRIu64 "<td>", txn->client);
    write_duration(page, now - txn->began_at);
    buffer_printf(page, "<td>");
    write_duration(page, txn->statement.is_suspended ? 0 : now - txn->active_at);
    write_cell(page, inspect_lock_count(txn));
}

static void write_txns(const struct engine *engine, const struct viewer *viewer,
                       struct buffer *page) {
    size_t count = 0;
    buffer_printf(page, "<section><h2>Oldest transactions</h2><table id=txns>");
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (!viewer_sees(viewer, txn->user) || ++count > SHOWN_TXNS)
            continue;
        if (count == 1)
            buffer_printf(
                page, "<tr><th>Id<th>Name<th>State<th>Level<th>Client<th>Age<th>Idle<th>Locks\n");
        write_txn(txn, page);
    }
    buffer_printf(page, "</table>");
    write_rest(page, SHOWN_TXNS, count, "oldest");
}

static void write_waits(const struct overview *overview, struct buffer *page) {
    buffer_printf(page, "<section><h2>Who waits for whom</h2>");
    if (overview->wait_count == 0) {
        buffer_printf(page, "<p>Nobody waits for a lock.</p></section>\n");
        return;
    }
    buffer_printf(page, "<p>An arrow leads from a waiter to the transaction in its way.%s</p>",
                  overview->has_more_waits ? " There are more waits than these." : "");
    wait_graph_write(overview, page);
    buffer_printf(page, "</section>\n");
}

void status_page_write(const struct server *server, const struct acl_user *user,
                       struct buffer *page) {
    struct overview *overview = overview_take(server, user);
    buffer_append(page, bytes_of(head));
    write_heading(server, page);
    write_tiles(server, page);
    write_throughput(&server->history, page);
    write_spaces(overview, page);
    write_txns(server->engine, &user->viewer, page);
    write_waits(overview, page);
    memory_free(overview);
}
