// What came of an enrollment, with the pictures that need attention.

import { button } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fill, focusOn, h, refill } from "../ui/dom.js";
import { localPicture } from "../ui/local-picture.js";
import { badge } from "../ui/notices.js";
import { pageOf, pager } from "../ui/pager.js";
import { count, named, number, subjectLink } from "../ui/text.js";

const PAGE_SIZE = 5;
// In the order of listing: first what the user can settle here.
const STATUSES = {
  several_faces: ["warning", "Several faces"],
  conflict: ["bad", "Conflict"],
  no_face: ["bad", "No face"],
  unreadable: ["bad", "Unreadable"],
  no_subject: ["bad", "No subject"],
  enrolled: ["warning", "Enrolled, with a warning"],
  duplicate: ["neutral", "Duplicate"],
};

export function enrollmentReport(gallery, outcomes) {
  const rank = ({ entry }) => Object.keys(STATUSES).indexOf(entry.status);
  const notable = outcomes.filter(({ entry }) => entry.status !== "enrolled" || entry.warning);
  notable.sort((a, b) => rank(a) - rank(b));
  const summary = h("div.row.wrapping", { role: "status" });

  function summarize() {
    const having = (status) => outcomes.filter(({ entry }) => entry.status === status).length;
    const [enrolled, duplicates] = [having("enrolled"), having("duplicate")];
    const refused = outcomes.length - enrolled - duplicates;
    fill(
      summary,
      h("h2", `${count(enrolled, "face")} enrolled`),
      duplicates > 0 && badge("neutral", `${number(duplicates)} already there`),
      refused > 0 && badge("bad", `${number(refused)} not enrolled`),
    );
  }

  function dismiss() {
    focusOn(card.closest("section"));
    card.remove();
  }

  const render = (some) =>
    h(
      "ul.rows",
      some.map((outcome) => row(gallery, outcome, summarize)),
    );
  const actions = h(
    "div.actions",
    h("a.button", { href: gallery.link("identify") }, "Identify faces"),
    button("Dismiss", dismiss, { look: "quiet" }),
  );
  const card = h(
    "div.card.stack",
    h("div.spread", summary, actions),
    notable.length > 0 &&
      pager({ size: PAGE_SIZE, load: (page) => pageOf(notable, page), render }).element,
  );
  summarize();
  return card;
}

function row(gallery, outcome, onSettled) {
  const element = h("li");
  const settling = (work) => async () => {
    const entry = await work(gallery, outcome);
    if (!entry) return;
    outcome.entry = entry;
    draw();
    onSettled();
  };

  function draw() {
    const { entry, source, subject } = outcome;
    const fine = entry.status === "enrolled" && !entry.warning;
    const marks = (entry.box ? [entry.box] : (entry.boxes ?? [])).map((box) => ({ box }));
    refill(
      element,
      localPicture(source, { marks, size: 160 }),
      h(
        "div.grow",
        h(
          "p.row.wrapping",
          h("strong", named(source.path)),
          badge(...(fine ? ["good", "Enrolled"] : STATUSES[entry.status])),
        ),
        h("p.muted", explanation(gallery, outcome), " ", entry.warning),
      ),
      entry.status === "several_faces" &&
        subject !== null &&
        button("Choose the face", settling(askForBox), { look: "primary" }),
      entry.status === "conflict" &&
        entry.subject &&
        entry.face_id &&
        button(["Move to ", named(subject)], settling(relabel)),
    );
  }

  draw();
  return element;
}

function explanation(gallery, { entry, subject }) {
  const owner = entry.conflicts_with ?? entry.subject;
  if (entry.status === "several_faces")
    return ["Which of them is ", named(subject ?? "meant"), "?"];
  if (!owner || !["conflict", "duplicate", "enrolled"].includes(entry.status)) return entry.reason;
  if (entry.status === "enrolled") return ["Added to ", subjectLink(gallery, owner), "."];
  const sent = entry.status === "conflict" && [", so it was not added to ", named(subject)];
  return ["This picture is already enrolled as ", subjectLink(gallery, owner), sent, "."];
}

async function relabel(gallery, { entry }) {
  await gallery.moveFace(entry.face_id, entry.subject);
  return { ...entry, status: "enrolled", conflicts_with: null };
}

function askForBox(gallery, { entry, source, subject }) {
  const boxes = entry.boxes.toSorted((a, b) => a.x - b.x);
  const inputs = boxes.map(() => h("input", { type: "radio", name: "face", required: true }));
  const marks = boxes.map((box, at) => ({ box, label: at + 1, onPick: () => inputs[at].click() }));
  const options = boxes.map((zoom, at) =>
    h(
      "label.choice",
      inputs[at],
      localPicture(source, { zoom, size: 120 }),
      h("strong", `Face ${at + 1}`),
    ),
  );
  return ask({
    title: ["Which face is ", named(subject), "?"],
    body: [
      h("div.scene", localPicture(source, { marks, size: 1000 })),
      h("fieldset.choices.columns", { "aria-label": "Faces, from left to right" }, options),
    ],
    verb: "Enroll this face",
    action: () =>
      gallery.enrollFace(source, subject, boxes[inputs.findIndex((input) => input.checked)]),
  });
}
