// Taking files: dropped anywhere on the page, or picked with a button.

import { fromDrop, fromPicker } from "../files/gather.js";
import { button } from "./controls.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { toast } from "./notices.js";

const takers = new WeakMap();

export function dropzone({ title, text, onFiles }) {
  async function take(gathering) {
    try {
      const items = await gathering;
      if (items.length) await onFiles(items);
      else toast("bad", "There are no files in that. Choose pictures, a folder of them or a zip.");
    } catch (error) {
      toast("bad", error.message);
    }
  }

  function picker(label, picture, kind) {
    const onchange = () => {
      take(fromPicker(input));
      input.value = ""; // so that the same files can be picked again
    };
    const input = h("input", { type: "file", hidden: true, [kind]: true, onchange });
    return [input, button(label, () => input.click(), { picture })];
  }

  const zone = h(
    "div.dropzone",
    icon("upload"),
    h("div", h("strong", title), h("p.muted", text)),
    h(
      "div.actions",
      picker("Choose files", "picture", "multiple"),
      picker("Choose a folder", "folder", "webkitdirectory"),
    ),
  );
  takers.set(zone, take);
  return zone;
}

/** A drop that missed the zone would make the browser leave for the file, and lose all results. */
export function catchDrops() {
  const target = () =>
    !document.querySelector("dialog") && document.querySelector(".dropzone:not([hidden])");
  const highlight = (on) => document.body.classList.toggle("dragging", on);
  const onFiles = (type, handle) =>
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      handle(event, target());
    });
  onFiles("dragover", (event, zone) => {
    event.dataTransfer.dropEffect = zone ? "copy" : "none";
    highlight(Boolean(zone));
  });
  onFiles("dragleave", (event) => event.relatedTarget || highlight(false));
  onFiles("drop", (event, zone) => {
    highlight(false);
    if (zone) takers.get(zone)(fromDrop(event.dataTransfer));
  });
}
