// A gallery's settings, and deleting it.

import { request } from "../api/http.js";
import { runJob } from "../api/jobs.js";
import { button, field, form, submitButton } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { heading, notice, toast } from "../ui/notices.js";
import { withProgress } from "../ui/progress.js";
import { count, named } from "../ui/text.js";
import { featuresChoice } from "./features.js";

const LISTED = 10;
const DETECTION = [
  [null, "Decide from the enrolled pictures"],
  [true, "Search each picture for faces"],
  [false, "Take each picture as one cropped face"],
];

const section = (title, text, ...content) =>
  h("section.card.setting", h("div", h("h2", title), h("p.muted", text)), h("div.stack", content));

export function settingsPage(gallery) {
  return [
    heading("Settings", ["For the gallery ", h("strong", gallery.name), "."]),
    strangers(gallery),
    features(gallery),
    deletion(gallery),
  ];
}

function strangers(gallery) {
  const value = Number((100 * gallery.info.false_accept_rate).toPrecision(10));
  const percent = h("input.short", {
    type: "number",
    required: true,
    step: "any",
    min: 0,
    max: 100,
    value,
  });
  async function save() {
    const rate = Number((percent.valueAsNumber / 100).toPrecision(10));
    if (!(rate > 0 && rate < 1)) throw new Error("Enter a rate above 0 and below 100.");
    await gallery.setFalseAcceptRate(rate);
    toast("good", "Saved");
  }
  return section(
    "Strangers",
    "How often someone who is not enrolled may be given a name.",
    form(
      save,
      field(
        "False-accept rate, in percent",
        percent,
        "A lower rate is stricter: enrolled people are then also called unknown more often.",
      ),
      h("div.actions", submitButton("Save", "plain")),
    ),
  );
}

function features(gallery) {
  const kind = featuresChoice(gallery.info.requested_features);
  // The API tells only what is in use, not whether that was asked for, so no change is the default.
  const detection = h(
    "select",
    h("option", "Leave as it is"),
    DETECTION.map(([, text]) => h("option", text)),
  );
  const inUse = h("span");
  const status = gallery.keep("change of features", () => h("div"));

  function describe() {
    const { faces, features: name, detect } = gallery.info;
    fill(
      inUse,
      faces > 0 && [
        " In use: ",
        h("strong", name),
        detect ? ", with detection." : ", without detection.",
      ],
    );
  }

  async function apply() {
    const json = { features: kind.value(), detect: DETECTION[detection.selectedIndex - 1]?.[0] };
    const progress = {
      title: "Reading every picture again",
      hiding: editor,
      cancelled: "Cancelled. The features are unchanged.",
    };
    const job = await withProgress(status, progress, (task) =>
      runJob(gallery.path, { ...task, method: "PATCH", json }),
    );
    if (!job) return;
    await gallery.changed();
    fill(status, changed(job.result));
  }

  const editor = form(
    apply,
    kind.element,
    field("Face detection", detection),
    h("div.actions", submitButton("Apply", "plain")),
  );
  if (!status.querySelector("progress")) fill(status);
  describe();
  gallery.whileShown(inUse, describe);
  const text =
    "How a face is turned into numbers. A change reads every stored picture again, while the old features keep answering.";
  return section("Recognition", [text, inUse], editor, status);
}

function changed({ features: name, unusable }) {
  if (!unusable.length) return notice("good", `The gallery now uses “${name}” features.`);
  const names = unusable
    .slice(0, LISTED)
    .map(({ filename, subject }, at) => [
      at > 0 && ", ",
      named(filename ?? ""),
      " (",
      named(subject?.name ?? "erased"),
      ")",
    ]);
  const text = `The “${name}” features find no face in ${count(unusable.length, "picture")}, now stored but unused: `;
  return notice("warning", text, names, unusable.length > LISTED ? " and more." : ".");
}

function deletion(gallery) {
  async function confirm() {
    const { subjects, faces } = gallery.info;
    const typed = h("input", {
      required: true,
      autofocus: true,
      autocomplete: "off",
      autocapitalize: "off",
    });
    const deleted = await ask({
      title: "Delete gallery?",
      body: [
        h("p", `This erases ${count(subjects, "subject")} and ${count(faces, "face")} for good.`),
        field(`Type “${gallery.name}” to confirm`, typed),
      ],
      verb: "Delete gallery",
      danger: true,
      action: () => {
        if (typed.value.trim() !== gallery.name) throw new Error("That is not the gallery’s name.");
        return request("DELETE", gallery.path);
      },
    });
    if (!deleted) return;
    toast("good", `Deleted ${gallery.name}`);
    location.replace("#/");
  }
  const text = "Erases its subjects, pictures and results, and the keys tied to it.";
  return section(
    "Delete",
    text,
    h("div.actions", button("Delete this gallery", confirm, { look: "danger", picture: "trash" })),
  );
}
