// Modal questions.

import { button, form, submitButton } from "./controls.js";
import { h } from "./dom.js";

let opened = 0;

function open(title, look, build) {
  return new Promise((resolve) => {
    let answer = null;
    const id = `dialog-${++opened}`;
    const dismiss = () => dialog.close();
    const finish = (value) => {
      answer = value;
      dismiss();
    };
    const onclose = () => {
      removeEventListener("hashchange", dismiss);
      dialog.remove();
      resolve(answer);
    };
    const dialog = h(`dialog.${look}`, { "aria-labelledby": id, onclose }, h("h2", { id }, title), build(finish));
    addEventListener("hashchange", dismiss);
    document.body.append(dialog);
    dialog.showModal();
    dialog.querySelector("input[autofocus]")?.select();
  });
}

/**
 * Stays open, with the reason, for as long as `action` fails. Resolves to what that returns (true
 * for nothing), or to null if the user backs out.
 */
export function ask({ title, body, verb, danger = false, action }) {
  return open(title, "narrow", (finish) =>
    form(
      async () => finish((await action()) ?? true),
      body,
      h("div.actions.end", button("Cancel", () => finish(null)), submitButton(verb, danger ? "destroy" : "primary")),
    ),
  );
}

export function show(title, body, look = "narrow") {
  return open(title, look, (finish) =>
    h("div.stack", body, h("div.actions.end", button("Close", () => finish(null)))),
  );
}
