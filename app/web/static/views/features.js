// Choosing a gallery's features.

import { choice } from "../ui/controls.js";
import { h } from "../ui/dom.js";

const KINDS = {
  auto: ["Automatic", "Chosen from the pictures that you enroll. Best if in doubt."],
  deep: ["Deep", "For everyday photos, with varied poses and backgrounds."],
  gradient: ["Gradient", "For cropped, frontal faces, even in hard light or partly covered."],
  pixels: ["Pixels", "Classic eigenfaces, which you can look at. For cropped, aligned faces."],
};

export function featuresChoice(chosen) {
  const options = Object.entries(KINDS).map(([value, texts]) =>
    choice(
      h("input", { type: "radio", name: "features", value, checked: value === chosen }),
      ...texts,
    ),
  );
  const element = h("fieldset.choices", h("legend", "Features"), options);
  return { element, value: () => element.querySelector(":checked").value };
}
