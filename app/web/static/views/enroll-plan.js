// Settling whom dropped files show, before anything is enrolled.

import { baseName, isLitter, subjectsOf } from "../files/layout.js";
import { listZip } from "../files/zip.js";
import { choice, field } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { notice } from "../ui/notices.js";
import { count, named, number } from "../ui/text.js";
import { nameInput, suggestions } from "./subject-fields.js";

const LISTED = 12;

/**
 * Resolves to the items, each with a `subject`, or to null if the user backs out. The subject is
 * null for a zip whose folders say it, and for a file that lies beside the subjects' folders.
 */
export async function planEnrollment(gallery, items) {
  const folders = subjectsOf(items.map(({ path }) => path));
  const planned = items.map((item, at) => ({ ...item, subject: folders[at] }));
  const names = [...new Set(folders)].filter((name) => name !== null);
  if (names.length > 1) return confirmFolders(planned, names);

  const labeled = await Promise.all(items.map((item) => item.zip && hasFolders(item.file)));
  const ready = planned.filter((_, at) => labeled[at]);
  const open = planned.filter((_, at) => !labeled[at]);
  if (!open.length) return ready;
  const settled = await askForName(gallery, open, names[0]);
  return settled && [...ready, ...settled];
}

/** The same, for files dropped on one subject's page. */
export async function planForSubject({ name }, items) {
  const planned = items.map((item) => ({ ...item, subject: name }));
  const paths = await Promise.all(items.map(({ file, path, zip }) => (zip ? pathsIn(file) : path)));
  const folders = new Set(subjectsOf(paths.flat()).filter((folder) => folder !== null));
  if (folders.size < 2) return planned;
  const text = [
    `The files lie in ${count(folders.size, "folder")}, but all would be enrolled as `,
    h("strong", named(name)),
    ".",
  ];
  return ask({
    title: "Is this all one person?",
    body: [
      h("p", text),
      h("p.muted", "For a subject per folder, drop them on the list of subjects."),
    ],
    verb: "Enroll all",
    action: () => planned,
  });
}

const pathsIn = async (zip) => [...(await listZip(zip)).keys()].filter((path) => !isLitter(path));

async function hasFolders(zip) {
  const paths = await pathsIn(zip);
  // What we cannot list, the service may, or else it says what is wrong.
  return !paths.length || paths.some((path) => path.includes("/"));
}

function confirmFolders(planned, names) {
  const loose = planned.filter(({ subject, zip }) => subject === null && !zip).length;
  const more = names.length - LISTED;
  return ask({
    title: `Enroll ${count(names.length, "subject")}?`,
    body: [
      h(
        "p",
        `${count(planned.length - loose, "file")} will be enrolled under the names of their folders.`,
      ),
      h(
        "ul.chips",
        names.slice(0, LISTED).map((name) => h("li.clipped", named(name))),
        more > 0 && h("li", `and ${number(more)} more`),
      ),
      loose > 0 &&
        notice("warning", `${count(loose, "file")} in no subject’s folder will be left out.`),
    ],
    verb: "Enroll",
    action: () => planned,
  });
}

function askForName(gallery, items, folder) {
  const stem = ({ path }) => baseName(path).replace(/(?<=.)\.[^.]*$/, "");
  const name = nameInput(folder);
  const byFile = h("input", { type: "checkbox", onchange: () => (name.disabled = byFile.checked) });
  const several = items.length > 1 || items[0].zip;
  return ask({
    title: several ? "Who is in these pictures?" : "Who is in this picture?",
    body: [
      field("Name", name, "A new name creates a subject. A known one adds to it."),
      suggestions(gallery, name),
      items.length > 1 &&
        choice(byFile, "Each file shows a different person", [
          "Name each after its file, such as “",
          named(stem(items[0])),
          "”.",
        ]),
    ],
    verb: `Enroll ${count(items.length, "file")}`,
    action: () =>
      items.map((item) => ({ ...item, subject: byFile.checked ? stem(item) : name.value.trim() })),
  });
}
