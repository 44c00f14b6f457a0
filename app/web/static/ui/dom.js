// Building elements. A string child always becomes text, never markup.

/** `tag` may carry classes, as in "p.muted". An attribute named on… adds a listener. */
export function h(tag, ...rest) {
  const [name, ...classes] = tag.split(".");
  return build(document.createElement(name), classes, rest);
}

export function svg(tag, ...rest) {
  const [name, ...classes] = tag.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", name), classes, rest);
}

function build(element, classes, rest) {
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return fill(element, rest);
}

/** Replaces the children. Arrays are flattened; false, null and undefined are left out. */
export function fill(element, ...children) {
  element.replaceChildren(
    ...children.flat(Infinity).filter((child) => child != null && child !== false),
  );
  return element;
}

/** The same, for a part that may hold the keyboard's focus, which would else fall to the top. */
export function refill(element, ...children) {
  const focused = element.contains(document.activeElement);
  fill(element, children);
  if (focused) focusOn(element);
}

export function focusOn(element) {
  element.tabIndex = -1;
  element.focus({ preventScroll: true });
}
