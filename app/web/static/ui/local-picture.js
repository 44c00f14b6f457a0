// The browser's own copy of a picture, with boxes drawn over it.

import { decode } from "../files/decode.js";
import { fill, h, svg } from "./dom.js";
import { standIn } from "./thumbnail.js";

const MARGIN = 0.15;

/**
 * `marks` are { box, tone, label, onPick }, all but the box optional. With `zoom`, a box, only its
 * surroundings are shown. `size` is the longest side to draw, in pixels.
 */
export function localPicture(source, { marks = [], zoom = null, size = 480 } = {}) {
  const frame = h("div.frame");
  decode(source).then((picture) => {
    if (picture) {
      const region = zoom
        ? around(zoom, picture)
        : { x: 0, y: 0, width: picture.width, height: picture.height };
      fill(
        frame,
        cutOut(picture, region, size, source.path),
        marks.length > 0 && overlay(marks, region),
      );
    } else if (marks.length > 1) {
      // The boxes alone still tell which face is where.
      fill(frame, overlay(marks, extent(marks)), h("small.aside", "No preview in this browser"));
    } else {
      fill(frame, standIn("picture", "No preview in this browser"));
    }
  });
  return frame;
}

function around(box, picture) {
  const side = Math.max(box.width, box.height) * (1 + 2 * MARGIN);
  const [width, height] = [Math.min(side, picture.width), Math.min(side, picture.height)];
  const within = (start, room) => Math.max(0, Math.min(start, room));
  const x = within(box.x + (box.width - width) / 2, picture.width - width);
  const y = within(box.y + (box.height - height) / 2, picture.height - height);
  return { x, y, width, height };
}

function extent(marks) {
  const far = (start, length) =>
    Math.max(...marks.map(({ box }) => box[start] + 1.3 * box[length]));
  return { x: 0, y: 0, width: far("x", "width"), height: far("y", "height") };
}

function cutOut(picture, { x, y, width, height }, size, label) {
  const scale = size / Math.max(width, height);
  const canvas = h("canvas", {
    role: "img",
    "aria-label": label,
    width: Math.ceil(width * scale),
    height: Math.ceil(height * scale),
  });
  const reduced = [x, y, width, height].map(
    (value) => (value * picture.canvas.width) / picture.width,
  );
  const context = canvas.getContext("2d");
  context.imageSmoothingQuality = "high";
  context.drawImage(picture.canvas, ...reduced, 0, 0, canvas.width, canvas.height);
  return canvas;
}

function overlay(marks, region) {
  const viewBox = [region.x, region.y, region.width, region.height].join(" ");
  const radius = Math.max(region.width, region.height) / 42;
  const drawn = marks.map(({ box, tone = "info", label, onPick }) => {
    const [x, y] = [Math.max(box.x, region.x + radius), Math.max(box.y, region.y + radius)];
    return svg(
      `g.mark.${tone}${onPick ? ".pickable" : ""}`,
      onPick ? { onclick: onPick } : {},
      svg("rect", { ...box, rx: box.width / 16 }),
      label && [
        svg("circle", { cx: x, cy: y, r: radius }),
        svg("text", { x, y, "font-size": 1.25 * radius }, label),
      ],
    );
  });
  return svg("svg.marks", { viewBox, "aria-hidden": "true" }, drawn);
}
