// Just enough of the zip format to show a picture that was sent in one. The service does the
// real reading, so whatever fails here only costs a preview.

const END = 0x06054b50;
const ENTRY = 0x02014b50;
const LONGEST_END = 22 + 0xffff;
const [STORED, DEFLATED] = [0, 8];

const viewOf = async (blob) => new DataView(await blob.arrayBuffer());

export async function isZip(file) {
  const start = await file
    .slice(0, 4)
    .text()
    .catch(() => "");
  return start === "PK\x03\x04" || start === "PK\x05\x06";
}

/** A map from each file's path to a function that unpacks it. Empty if the zip is beyond us. */
export async function listZip(file) {
  try {
    return await directory(file);
  } catch {
    return new Map();
  }
}

async function directory(file) {
  const tail = await viewOf(file.slice(-LONGEST_END));
  let end = tail.byteLength - 22;
  while (tail.getUint32(end, true) !== END) end--;
  const start = tail.getUint32(end + 16, true);
  const table = await viewOf(file.slice(start, start + tail.getUint32(end + 12, true)));

  const members = new Map();
  const decoder = new TextDecoder();
  for (let at = 0; at < table.byteLength && table.getUint32(at, true) === ENTRY;) {
    const [method, name, extra, comment] = [10, 28, 30, 32].map((n) =>
      table.getUint16(at + n, true),
    );
    const [size, offset] = [20, 42].map((n) => table.getUint32(at + n, true));
    const path = decoder.decode(new Uint8Array(table.buffer, at + 46, name));
    if (!/[/\\]$/.test(path)) {
      members.set(cleanPath(path), () => unpack(file, offset, size, method).catch(() => null));
    }
    at += 46 + name + extra + comment;
  }
  return members;
}

export function cleanPath(path) {
  const parts = path.normalize().split(/[/\\]/);
  return parts.filter((part) => !["", ".", ".."].includes(part)).join("/");
}

async function unpack(file, offset, size, method) {
  const header = await viewOf(file.slice(offset, offset + 30));
  const start = offset + 30 + header.getUint16(26, true) + header.getUint16(28, true);
  const packed = file.slice(start, start + size);
  if (method === STORED) return packed;
  if (method !== DEFLATED) return null;
  return new Response(packed.stream().pipeThrough(new DecompressionStream("deflate-raw"))).blob();
}
