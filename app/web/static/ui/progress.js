// A progress bar with a Cancel button.

import { isCancellation } from "../api/jobs.js";
import { button } from "./controls.js";
import { fill, focusOn, h } from "./dom.js";
import { notice } from "./notices.js";

const STAGES = { uploading: "Uploading", queued: "Waiting for a worker", running: "Working" };

/**
 * Shows the bar in `slot`, in place of `hiding`, while `work({ signal, onProgress })` runs.
 * If that fails or is cancelled the slot says so, and this resolves to null.
 */
export async function withProgress(slot, { title, hiding, cancelled = "Cancelled." }, work) {
  const controller = new AbortController();
  const { signal } = controller;
  const bar = h("progress", { "aria-label": title, value: 0 });
  const stage = h("span.muted", "Starting");
  const cancel = button("Cancel", () => {
    controller.abort();
    fill(stage, "Cancelling…");
  });
  const onProgress = (share, name) => {
    bar.value = share;
    if (!signal.aborted) fill(stage, `${STAGES[name]} · ${Math.floor(100 * share)}%`);
  };
  const warn = (event) => event.preventDefault();

  const focused = hiding?.contains(document.activeElement);
  if (hiding) hiding.hidden = true;
  fill(slot, h("div.card.progress", h("div", h("p", h("strong", title), stage), bar), cancel));
  if (focused) cancel.focus();
  addEventListener("beforeunload", warn);
  let ending = null;
  try {
    return await work({ signal, onProgress });
  } catch (error) {
    ending = isCancellation(error) ? notice("info", cancelled) : notice("bad", error.message);
    return null;
  } finally {
    removeEventListener("beforeunload", warn);
    if (hiding) hiding.hidden = false;
    if (document.activeElement === cancel) focusOn(slot.parentElement);
    fill(slot, ending);
  }
}
