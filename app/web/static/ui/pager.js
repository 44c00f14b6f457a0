// A list of any length, one page at a time.

import { button } from "./controls.js";
import { fill, h, refill } from "./dom.js";
import { errorState } from "./notices.js";
import { number } from "./text.js";

/**
 * `load({ offset, limit })` gives { items, total }, and `render(items)` their element.
 * `place.offset` holds the position. Returns the element, and `show(offset)` to load again.
 */
export function pager({ size, load, render, empty = () => null, place = { offset: 0 } }) {
  const content = h("div", h("p.loading", "Loading…"));
  const range = h("span.muted", { "aria-live": "polite" });
  const previous = button("Previous", () => turn(-size), { picture: "back" });
  const next = button("Next", () => turn(size), { picture: "next", look: "reversed" });
  const bar = h("nav.pager", { "aria-label": "Pages", hidden: true }, previous, range, next);
  const element = h("div.stack", content, bar);
  let latest = 0;

  async function turn(step) {
    await show(place.offset + step);
    if (element.getBoundingClientRect().top < 0) element.scrollIntoView();
    const [pressed, other] = step > 0 ? [next, previous] : [previous, next];
    if (pressed.disabled) other.focus({ preventScroll: true });
  }

  async function show(offset = place.offset) {
    const ticket = ++latest;
    try {
      const { items, total } = await load({ offset, limit: size });
      if (ticket !== latest) return;
      if (!items.length && offset > 0) return show(Math.max(0, Math.ceil(total / size) - 1) * size);
      place.offset = offset;
      refill(content, total ? render(items) : empty());
      fill(range, `${number(offset + 1)}–${number(offset + items.length)} of ${number(total)}`);
      bar.hidden = total <= size;
      previous.disabled = offset === 0;
      next.disabled = offset + size >= total;
    } catch (error) {
      if (ticket === latest)
        refill(
          content,
          errorState(error, () => show(offset)),
        );
    }
  }

  show();
  return { element, show };
}

export const pageOf = (list, { offset, limit }) => ({
  items: list.slice(offset, offset + limit),
  total: list.length,
});
