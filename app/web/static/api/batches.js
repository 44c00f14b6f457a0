// Sending any number of files as a row of jobs, each well within the service's limits.

import { runJob } from "./jobs.js";

const MAX_PICTURES = 1000;
const MAX_BYTES = 256 * 2 ** 20;
// One oversized picture makes the service refuse its whole request, so large ones go alone.
const LARGE_BYTES = 32 * 2 ** 20;
const ABOUT_THE_FILES = [413, 422];

/** Splits items ({ file, path, zip }) into the lists that each make one request. */
export function split(items) {
  const batches = [];
  let open = null;
  let bytes = 0;
  for (const item of items) {
    if (item.zip || item.file.size > LARGE_BYTES) {
      batches.push([item]);
      continue;
    }
    if (!open || open.length === MAX_PICTURES || bytes + item.file.size > MAX_BYTES) {
      batches.push((open = []));
      bytes = 0;
    }
    open.push(item);
    bytes += item.file.size;
  }
  return batches;
}

export function formOf(items, fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) {
    if (value == null) continue;
    // As a Blob, because FormData rewrites the line breaks in a string.
    form.append(name, new Blob([typeof value === "string" ? value : JSON.stringify(value)]));
  }
  for (const { file, path, zip } of items) form.append(zip ? "archive" : "images", file, path);
  return form;
}

/**
 * Posts each batch ({ items, fields }) and yields { batch, job }, or { batch, refusal } if the
 * service would not take those files. Any other failure ends the row.
 */
export async function* sendBatches(path, batches, { view, signal, onProgress }) {
  const weights = batches.map(({ items }) => items.reduce((sum, { file }) => sum + file.size, 1));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let done = 0;
  for (const [at, batch] of batches.entries()) {
    const report = (share, stage) => {
      // With many small requests, the stage would only flicker.
      const shown = stage === "uploading" && batches.length > 3 ? "running" : stage;
      onProgress((done + share * weights[at]) / total, shown);
    };
    const form = formOf(batch.items, batch.fields);
    try {
      yield { batch, job: await runJob(path, { form, view, signal, onProgress: report }) };
    } catch (error) {
      if (batches.length === 1 || !ABOUT_THE_FILES.includes(error.status)) throw error;
      yield { batch, refusal: error.message };
    }
    done += weights[at];
  }
}
