// The pages of a gallery, in the order of the menu.

import { checkPage } from "./check.js";
import { eigenfacesPage } from "./eigenfaces.js";
import { identifyPage } from "./identify.js";
import { settingsPage } from "./settings.js";
import { subjectPage } from "./subject.js";
import { subjectsPage } from "./subjects.js";

const subjects = (gallery, id) => (id ? subjectPage(gallery, id) : subjectsPage(gallery));

const PAGES = [
  { slug: "subjects", title: "Subjects", picture: "people", scope: "identify", build: subjects },
  { slug: "identify", title: "Identify", picture: "scan", scope: "identify", build: identifyPage },
  { slug: "check", title: "Check", picture: "shield", scope: "enroll", build: checkPage },
  {
    slug: "eigenfaces",
    title: "Eigenfaces",
    picture: "grid",
    scope: "enroll",
    build: eigenfacesPage,
  },
  { slug: "settings", title: "Settings", picture: "sliders", scope: "admin", build: settingsPage },
];

/** Those that the key may use. The first is the one to start on. */
export function pagesFor(gallery) {
  const pages = PAGES.filter((page) => gallery.may(page.scope));
  return gallery.may("enroll") ? pages : pages.reverse();
}
