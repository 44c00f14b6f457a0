// Decoding a local picture upright, as the service sees it, so that its boxes fit.

const LONGEST_SIDE = 1600;
const CACHED = 6;
// For EXIF orientations 2 to 8, the first four numbers of a canvas transform.
// prettier-ignore
const TURNS = {
  2: [-1, 0, 0, 1], 3: [-1, 0, 0, -1], 4: [1, 0, 0, -1],
  5: [0, 1, 1, 0], 6: [0, 1, -1, 0], 7: [0, -1, -1, 0], 8: [0, -1, 1, 0],
};

const recent = new Map();
let queue = Promise.resolve();

/** { canvas, width, height }: a reduced copy and the full size. Null if the browser cannot. */
export function decode(source) {
  if (!recent.has(source)) {
    // One at a time: a page of large photos would take gigabytes at once.
    queue = queue.then(() => upright(source)).catch(() => null);
    recent.set(source, queue);
    if (recent.size > CACHED) recent.delete(recent.keys().next().value);
  }
  return recent.get(source);
}

async function upright(source) {
  const { blob, orientation } = await withoutWebpExif(await source.read());
  const bitmap = await createImageBitmap(blob);
  const [a, b, c, d] = TURNS[orientation] ?? [1, 0, 0, 1];
  const [width, height] = a ? [bitmap.width, bitmap.height] : [bitmap.height, bitmap.width];
  const scale = Math.min(1, LONGEST_SIDE / Math.max(width, height));

  const canvas = document.createElement("canvas");
  canvas.width = Math.ceil(width * scale);
  canvas.height = Math.ceil(height * scale);
  const context = canvas.getContext("2d");
  context.imageSmoothingQuality = "high";
  context.setTransform(a, b, c, d, canvas.width / 2, canvas.height / 2);
  context.scale(scale, scale);
  context.drawImage(bitmap, -bitmap.width / 2, -bitmap.height / 2);
  bitmap.close();
  return { canvas, width, height };
}

/** Browsers turn a JPEG or PNG by themselves but differ on WebP, so there we hide the tag. */
async function withoutWebpExif(blob) {
  if ((await blob.slice(8, 16).text()) !== "WEBPVP8X") return { blob };
  const view = new DataView(await blob.arrayBuffer());
  for (let at = 12; at + 8 <= view.byteLength;) {
    const size = view.getUint32(at + 4, true);
    if (view.getUint32(at) === 0x45584946 /* EXIF */) {
      const hidden = new Blob([blob.slice(0, at), "JUNK", blob.slice(at + 4)]);
      return { blob: hidden, orientation: orientationIn(view, at + 8) };
    }
    at += 8 + size + (size % 2);
  }
  return { blob };
}

function orientationIn(view, start) {
  try {
    const tiff = view.getUint32(start) === 0x45786966 /* Exif */ ? start + 6 : start;
    const little = view.getUint16(tiff) === 0x4949;
    const table = tiff + view.getUint32(tiff + 4, little);
    for (let row = 0; row < view.getUint16(table, little); row++) {
      const at = table + 2 + 12 * row;
      if (view.getUint16(at, little) === 0x0112) return view.getUint16(at + 8, little);
    }
  } catch {
    // A damaged tag says nothing.
  }
  return 1;
}
