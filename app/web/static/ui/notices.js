// Telling the user how things stand.

import { h } from "./dom.js";
import { icon } from "./icons.js";

const ICONS = { good: "check", info: "info", warning: "alert", bad: "alert" };
const TOAST_MILLISECONDS = { good: 4000, bad: 12000 };

export function notice(tone, ...text) {
  return h(
    `div.notice.${tone}`,
    { role: tone === "bad" && "alert" },
    icon(ICONS[tone]),
    h("p", text),
  );
}

export const badge = (tone, ...text) => h(`span.badge.${tone}`, text);

export function toast(tone, ...text) {
  const element = h(`div.toast.${tone}`, icon(ICONS[tone]), h("p", text));
  document.getElementById("toasts").replaceChildren(element);
  setTimeout(() => element.remove(), TOAST_MILLISECONDS[tone]);
}

export function emptyState(picture, title, text, ...actions) {
  return h("div.empty", icon(picture), h("h2", title), h("p", text), h("div.actions", actions));
}

export function errorState(error, retry) {
  const again = h("button.button", { type: "button", onclick: retry }, "Try again");
  const state = emptyState("alert", "That did not work", error.message, again);
  state.setAttribute("role", "alert");
  return state;
}

export function heading(title, text, ...actions) {
  return h(
    "header.heading",
    h("div", h("h1", title), h("p.muted", text)),
    h("div.actions", actions),
  );
}
