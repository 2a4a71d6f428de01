// The first view: the server as a whole.

import { rollBackButton } from "./actions.js";
import { html, show } from "./dom.js";
import { count, counted, duration, moment } from "./format.js";
import { spaceList } from "./space_list.js";
import { waitGraph } from "./wait_graph.js";
import { badge, card, chart, empty, faint, table, tile } from "./widgets.js";

const STATE_COLOURS = { active: "green", waiting: "amber", failed: "red", prepared: "blue" };

function tiles(server) {
  return [
    tile("Clients", count(server.clients), `${count(server.blockedClients)} waiting`),
    tile("Open transactions", count(server.openTxns), `${count(server.preparedTxns)} prepared`),
    tile("Commits", count(server.commits), counted(server.aborts, "abort")),
    tile("Lock waits", count(server.lockWaits), counted(server.deadlockCount, "deadlock")),
  ];
}

function throughput({ throughput: seconds }) {
  const peak = count(Math.max(...seconds));
  return card(
    "throughput",
    `${counted(seconds.at(-1), "command")} a second`,
    `the peak of the last ${duration(seconds.length * 1000)} is ${peak}`,
    html("div", { class: "tall" }, chart("Throughput", { blue: [...seconds.entries()] })),
  );
}

function transactions({ txns = [], openTxns, hasActions, isFollower }) {
  const columns = [
    ["Transaction", "name", (txn) => [html("code", {}, txn.txn), " ", txn.name]],
    ["State", "optional", (txn) => badge(txn.state, STATE_COLOURS[txn.state])],
    ["Level", "optional", (txn) => faint(txn.level)],
    ["Client", "number optional", (txn) => `${txn.client ?? "detached"}`],
    ["Age", "number", (txn) => duration(txn.age)],
    ["Idle", "number optional", (txn) => duration(txn.idle)],
    ["Locks", "number optional", (txn) => count(txn.locks) + (txn.hasMoreLocks ? "+" : "")],
    hasActions && !isFollower && ["", "number", rollBackButton],
  ];
  const remark = txns.length < openTxns && `${txns.length} of ${count(openTxns)}`;
  return card("txns", "Oldest transactions", remark, table(columns, txns, "None is open."));
}

function waiting({ waits = [], hasMoreWaits }) {
  const title = "Who waits for whom";
  if (waits.length === 0) return card("waiting", title, "", empty("Nobody waits for a lock."));
  const remark = "an arrow leads to the transaction in the way";
  return card(
    "waiting",
    title,
    hasMoreWaits ? `${remark}; there are more waits than these` : remark,
    html("div", { class: "scrolls" }, waitGraph(waits)),
  );
}

function cycle({ cycle: ids, length, victim }) {
  const steps = [...ids, ...(length > ids.length ? ["…"] : []), ids[0]];
  return steps.map((id, position) => [
    position > 0 && faint(" → "),
    html("code", { class: id === victim && "red" }, id),
  ]);
}

function deadlocks({ deadlocks: latest = [], now }) {
  const when = ({ time }) => html("span", { title: moment(time) }, `${duration(now - time)} ago`);
  const columns = [
    ["When", "", when],
    ["Each waited for the next", "name", cycle],
    [
      "Aborted",
      "number optional",
      ({ victim }) => (victim ? html("code", {}, victim) : faint("another")),
    ],
  ];
  return card("deadlocks", "Latest deadlocks", "", table(columns, latest, "There has been none."));
}

function members({ term, quorum, members: nodes }) {
  const columns = [
    ["Node", "name", (node) => [node.address, node.isSelf && faint(" (this one)")]],
    ["Clients", "optional", (node) => node.clientAddress],
    ["Role", "", (node) => badge(node.role, node.role === "leader" ? "blue" : "faint")],
    ["From here", "", (node) => (node.isReachable ? "reachable" : badge("unreachable", "red"))],
    ["Log index", "number optional", (node) => (node.index ? count(node.index) : faint("–"))],
  ];
  const remark = `term ${term}; a commit needs ${counted(quorum, "node")}`;
  return card("group", "Group", remark, table(columns, nodes, "This node is waiting to join."));
}

export function serverView() {
  const above = html("div", { class: "stack" });
  const below = html("div", { class: "stack" });
  const spaces = spaceList();
  return {
    title: "txspace",
    nodes: [above, spaces.node, below],
    refresh(server) {
      show(above, html("div", { class: "tiles" }, tiles(server)), throughput(server));
      show(
        below,
        transactions(server),
        waiting(server),
        deadlocks(server),
        server.group && members(server.group),
      );
      return spaces.refresh();
    },
  };
}
