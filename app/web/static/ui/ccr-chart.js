// The CCR vector as bars: the largest by name, and all of them in a strip if there are more.

import { button } from "./controls.js";
import { show } from "./dialog.js";
import { fill, h, svg } from "./dom.js";
import { pageOf, pager } from "./pager.js";
import { count, named } from "./text.js";

const ALL_NAMED = 5;
const BEST_NAMED = 3;
const COLUMNS = 100; // any more would be too thin to see

const figure = (value) => value.toFixed(3);

/** `values[i]` belongs to `subjects[i]`, and `scale` is the value of a full bar. */
export function ccrChart({ subjects, values, scale, title }) {
  const ranked = subjects.map(({ name }, at) => ({ name, value: values[at] }));
  const many = ranked.length > ALL_NAMED;
  const everyone = many && strip(ranked, scale);
  ranked.sort((a, b) => b.value - a.value);
  const bars = (rows) =>
    h(
      "ol.bars",
      rows.map((row) => bar(row, scale, row === ranked[0])),
    );
  const showAll = () => {
    const list = pager({ size: 20, load: (page) => pageOf(ranked, page), render: bars });
    show(["CCR vector of ", named(title)], list.element);
  };
  return h(
    "figure.chart",
    h(
      "figcaption",
      h(
        "abbr",
        { title: "Category contribution rate: each subject's part in representing this face" },
        "CCR",
      ),
      many && button(`All ${count(ranked.length, "subject")}`, showAll, { look: "link" }),
    ),
    bars(many ? ranked.slice(0, BEST_NAMED) : ranked),
    everyone,
  );
}

function bar({ name, value }, scale, best) {
  const length = svg("rect", {
    width: `${Math.min(100, (100 * value) / scale)}%`,
    height: "100%",
    rx: 3,
  });
  return h(
    best ? "li.best" : "li",
    h("span.clipped", { title: name }, named(name)),
    svg("svg.bar", { "aria-hidden": "true" }, length),
    h("span.figure", figure(value)),
  );
}

/** A column for each subject. Past COLUMNS, each shows the largest of some neighbours. */
function strip(rows, scale) {
  const largest = (some) => some.reduce((a, b) => (b.value > a.value ? b : a));
  const each = Math.ceil(rows.length / COLUMNS);
  const columns = [];
  for (let at = 0; at < rows.length; at += each) columns.push(largest(rows.slice(at, at + each)));
  const best = largest(columns);

  const legend =
    each === 1 ? "Every subject, in name order" : `In name order, the largest of every ${each}`;
  const caption = h("small.clipped", legend);
  const drawn = columns.map((column, at) => {
    const height = Math.max(2, Math.min(100, (100 * column.value) / scale));
    return svg(
      column === best ? "g.best" : "g",
      { onpointerenter: () => fill(caption, named(column.name), ` · ${figure(column.value)}`) },
      svg("rect.reach", { x: at, width: 1, height: 100 }),
      svg("rect.column", { x: at + 0.1, width: 0.8, y: 100 - height, height }),
    );
  });
  const attributes = {
    viewBox: `0 0 ${columns.length} 100`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": `The CCR of all ${count(rows.length, "subject")}`,
    onpointerleave: () => fill(caption, legend),
  };
  return [svg("svg.strip", attributes, drawn), caption];
}
