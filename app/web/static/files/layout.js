// Which files of a folder tree matter, and whom each shows. These are the service's rules for zips.

// prettier-ignore
const LITTER = new Set([
  "__macosx", ".ds_store", ".appledouble", ".fseventsd", ".localized", ".spotlight-v100",
  ".temporaryitems", ".trashes", "icon\r", "$recycle.bin", "desktop.ini", "ehthumbs.db",
  "system volume information", "thumbs.db", ".directory", ".nomedia", ".thumbnails", "@eadir",
  ".picasa.ini", "picasa.ini", ".git", ".gitattributes", ".gitignore", ".gitkeep",
  ".ipynb_checkpoints", ".svn",
]);
const DOCUMENT =
  /^(readme|licen[cs]e|copying|notice|.*\.(txt|md|rst|rtf|pdf|docx?|xlsx?|[ct]sv|json|xml|ya?ml|html?|ini|log|url|py|ipynb|sh|zip))$/is;

export function isLitter(path) {
  const parts = path.toLowerCase().split("/");
  return parts.some((part) => LITTER.has(part) || /^\._|^\.trash-|zone\.identifier$/.test(part));
}

export const baseName = (path) => path.slice(path.lastIndexOf("/") + 1);

/** Each file's subject folder, or null if it is in none. */
export function subjectsOf(paths) {
  const split = paths.map((path) => path.split("/"));
  const pictures = split.filter((parts) => parts.length > 1 && !DOCUMENT.test(parts.at(-1)));
  const outer = wrapper(pictures.map((parts) => parts.slice(0, -1)));
  return split.map((parts) => {
    const inside = outer.every((name, depth) => parts[depth] === name);
    return inside && parts.length > outer.length + 1 ? parts[outer.length] : null;
  });
}

/** The folder that holds the subjects' folders. */
function wrapper(folders) {
  if (!folders.length) return [];
  const deepest = folders.reduce((a, b) => (b.length > a.length ? b : a));
  const fork = deepest.findIndex((name, depth) =>
    folders.some((folder) => folder.length > depth && folder[depth] !== name),
  );
  if (fork >= 0) return deepest.slice(0, fork);
  return folders.reduce((a, b) => (b.length < a.length ? b : a)).slice(0, -1);
}
