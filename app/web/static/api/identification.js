// The answers to one drop of probes, which may have taken several jobs.

import { sourcesOf } from "../files/sources.js";
import { sendBatches, split } from "./batches.js";
import { get } from "./http.js";

// Whole CCR vectors can be huge, so they are fetched only for the faces on show.
const BRIEF = { top: 1 };
const VECTORS_AT_ONCE = 24;

export class Identification {
  /** { entry, source, siblings, vector() }, where `siblings` are all the faces of its picture. */
  faces = [];
  #parts = [];

  async run(gallery, items, options, task) {
    const batches = split(items).map((some) => ({ items: some, fields: { options } }));
    const path = `${gallery.path}/identifications`;
    for await (const { batch, job, refusal } of sendBatches(path, batches, {
      ...task,
      view: BRIEF,
    })) {
      if (job) this.#add(job, await sourcesOf(batch.items));
      else this.faces.push(...batch.items.map((item) => refused(item, refusal)));
    }
  }

  get reports() {
    return this.#parts.map(({ report }) => report).filter(Boolean);
  }

  get largestCcr() {
    return this.faces.reduce((most, { entry }) => Math.max(most, entry.top?.[0]?.ccr ?? 0), 0);
  }

  /** Reads the results again, so that renamed, merged and erased subjects show as they are now. */
  async reload() {
    for (const { id, faces, vectors } of this.#parts) {
      const { result } = await get(`jobs/${id}`, BRIEF);
      vectors.clear();
      faces.forEach((face, at) => (face.entry = result.probes[at]));
    }
  }

  #add({ id, result }, sourceOf) {
    const vectors = new Map();
    const pictures = [];
    const faces = result.probes.map((entry, at) => {
      const siblings = (pictures[entry.index] ??= []);
      siblings.push({
        entry,
        source: sourceOf(entry),
        siblings,
        vector: () => vector(id, at, vectors),
      });
      return siblings.at(-1);
    });
    // The service lists the largest first, but people count from the left.
    pictures.forEach((siblings) =>
      siblings.sort((a, b) => (a.entry.box?.x ?? 0) - (b.entry.box?.x ?? 0)),
    );
    this.#parts.push({ id, faces, vectors, report: result.solver });
    this.faces = this.faces.concat(pictures.flat());
  }
}

async function vector(jobId, at, pages) {
  const offset = at - (at % VECTORS_AT_ONCE);
  if (!pages.has(offset))
    pages.set(offset, get(`jobs/${jobId}`, { offset, limit: VECTORS_AT_ONCE }));
  try {
    const { result } = await pages.get(offset);
    return { subjects: result.subjects, values: result.probes[at - offset].ccr };
  } catch (error) {
    pages.delete(offset);
    throw error;
  }
}

function refused({ path }, reason) {
  return {
    entry: { status: "unreadable", reason },
    source: { path, read: async () => null },
    siblings: [],
  };
}
