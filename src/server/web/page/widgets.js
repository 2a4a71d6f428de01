// The parts that several views have.

import { html, svg } from "./dom.js";

export function badge(text, colour = "faint") {
  return html("span", { class: `badge ${colour}` }, text);
}

export function faint(text) {
  return html("span", { class: "faint" }, text);
}

export function empty(text) {
  return html("p", { class: "empty" }, text);
}

export function button(label, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, label);
}

export function card(id, title, remark, ...content) {
  const heading = html("div", { class: "bar" }, html("h2", {}, title), remark && faint(remark));
  return html("section", { id }, heading, content);
}

export function tile(title, figure, remark, picture) {
  return html(
    "section",
    {},
    html("h2", { class: "faint" }, title),
    html("p", { class: "figure" }, figure),
    html("p", { class: "faint" }, remark),
    picture,
  );
}

// A column is its title, its classes, and a function from a row to the cell's content.
export function table(columns, rows, textIfNone) {
  if (rows.length === 0) return empty(textIfNone);
  const shown = columns.filter(Boolean);
  const head = shown.map(([title, style]) => html("th", { class: style }, title));
  const cells = (row) => shown.map(([, style, cell]) => html("td", { class: style }, cell(row)));
  return html(
    "div",
    { class: "scrolls" },
    html(
      "table",
      {},
      html("thead", {}, html("tr", {}, head)),
      html(
        "tbody",
        {},
        rows.map((row) => html("tr", {}, cells(row))),
      ),
    ),
  );
}

// Takes pairs of a term and its content, and leaves out those that have none.
export function facts(pairs) {
  const shown = pairs.filter(([, content]) => content);
  return html(
    "dl",
    { class: "facts" },
    shown.map(([term, content]) => [html("dt", {}, term), html("dd", {}, content)]),
  );
}

// `lines` maps a colour to points, each a time and a value. They share one scale, from 0.
export function chart(label, lines) {
  const all = Object.values(lines).flat();
  const peak = Math.max(...all.map(([, value]) => value)) || 1;
  const start = Math.min(...all.map(([time]) => time));
  const span = Math.max(...all.map(([time]) => time)) - start || 1;
  const draw = ([colour, points]) => {
    const places = points.map(([time, value]) => [
      (((time - start) / span) * 100).toFixed(2),
      (100 - (value / peak) * 100).toFixed(1),
    ]);
    const outline = [[places[0][0], 100], ...places, [places.at(-1)[0], 100]];
    return svg(
      "g",
      { class: colour },
      svg("polygon", { points: outline.join(" ") }),
      svg("polyline", { points: places.join(" ") }),
    );
  };
  return svg(
    "svg",
    {
      class: "chart",
      role: "img",
      "aria-label": label,
      viewBox: "0 -6 100 108",
      preserveAspectRatio: "none",
    },
    Object.entries(lines)
      .filter(([, points]) => points.length > 1)
      .map(draw),
  );
}
