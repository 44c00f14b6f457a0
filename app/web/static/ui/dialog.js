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
    // Once an action is under way, backing out would only hide its outcome.
    const oncancel = (event) => dialog.querySelector("form[aria-busy]") && event.preventDefault();
    const dialog = h(
      `dialog.${look}`,
      { "aria-labelledby": id, onclose, oncancel },
      h("h2", { id }, title),
      build(finish),
    );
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
  return open(title, "narrow", (finish) => {
    const cancel = button("Cancel", () => element.ariaBusy || finish(null));
    const actions = h(
      "div.actions.end",
      cancel,
      submitButton(verb, danger ? "destroy" : "primary"),
    );
    const element = form(async () => finish((await action()) ?? true), body, actions);
    return element;
  });
}

export function show(title, body, look = "narrow") {
  return open(title, look, (finish) =>
    h(
      "div.stack",
      body,
      h(
        "div.actions.end",
        button("Close", () => finish(null)),
      ),
    ),
  );
}
