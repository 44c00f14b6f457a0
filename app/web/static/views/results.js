// The results of an identification: filters, and a page of cards.

import { fill, h } from "../ui/dom.js";
import { emptyState, notice } from "../ui/notices.js";
import { pageOf, pager } from "../ui/pager.js";
import { count, number } from "../ui/text.js";
import { faceCard, sceneCard } from "./result-card.js";

const PAGE_SIZE = 12;
const FILTERS = {
  All: ["identified", "unknown", "no_face", "unreadable"],
  Identified: ["identified"],
  Unknown: ["unknown"],
  "No answer": ["no_face", "unreadable"],
};

export function results(gallery, identification) {
  const { faces, reports } = identification;
  const passing = (name) => faces.filter(({ entry }) => FILTERS[name].includes(entry.status));
  const filters = h("div.filters", { role: "radiogroup", "aria-label": "Show" });
  let filter = "All";

  function drawFilters() {
    const offered = Object.keys(FILTERS).filter((name) => name === filter || passing(name).length);
    const option = (name) => {
      const onchange = () => {
        filter = name;
        list.show(0);
      };
      const input = h("input", {
        type: "radio",
        name: "filter",
        checked: name === filter,
        onchange,
      });
      return h("label", input, name, " ", h("span.figure", number(passing(name).length)));
    };
    fill(filters, offered.map(option));
  }

  function render(some) {
    const scale = identification.largestCcr || 1;
    const cards = some.map((face, at) => [
      face.siblings.length > 1 && face.source !== some[at - 1]?.source && sceneCard(face),
      faceCard(gallery, face, scale),
    ]);
    return h("div.results", cards);
  }

  const empty = () => emptyState("search", "None of these", "Choose another filter.");
  const list = pager({
    size: PAGE_SIZE,
    load: (page) => pageOf(passing(filter), page),
    render,
    empty,
  });
  drawFilters();
  const element = h(
    "section.stack",
    { "aria-label": "Results" },
    h("div.spread", filters, h("small", { role: "status" }, solved(faces, reports))),
    reports.some(({ converged }) => !converged) &&
      notice(
        "warning",
        "The solver stopped before it had converged, so these answers may be less exact.",
      ),
    list.element,
  );
  const redraw = () => {
    drawFilters();
    list.show();
  };
  return { element, redraw };
}

function solved(faces, reports) {
  if (!reports.length) return "No face was found";
  const seconds = reports.reduce((sum, report) => sum + report.seconds, 0);
  const time = seconds < 1 ? `${Math.ceil(1000 * seconds)} ms` : `${seconds.toFixed(1)} s`;
  const answered = faces.filter(({ entry }) => entry.top).length;
  return `${reports[0].method.toUpperCase()} solved ${count(answered, "face")} in ${time}`;
}
