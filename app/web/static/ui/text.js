// Wording that several pages share.

import { h } from "./dom.js";

export const number = (value) => value.toLocaleString("en");

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

/** A user's text, set apart so that right-to-left script cannot reorder the words around it. */
export const named = (text) => h("bdi", text);

export const subjectLink = (gallery, subject) =>
  h("a", { href: gallery.link("subjects", subject.id) }, named(subject.name));
