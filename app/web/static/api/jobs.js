// Starting a job and following it to its end.

import { ApiError, get, request, upload } from "./http.js";

const WAIT_SECONDS = 0.4;
const UPLOAD_SHARE = 0.2;
const RETRIES = 30; // a second apart: a job outlives a restart of the service

export const isCancellation = (error) => error.name === "AbortError";

/**
 * Resolves to the job once it has succeeded. Aborting `signal` cancels it on the service.
 * `view` chooses the part of the result; `onProgress(share, stage)` gets 0 to 1.
 */
export async function runJob(path, { method = "POST", form, json, view, signal, onProgress }) {
  const report = onProgress ?? (() => {});
  const query = { wait: WAIT_SECONDS, ...view };
  const head = form ? UPLOAD_SHARE : 0;
  signal?.throwIfAborted();
  let job = await (form
    ? upload(path, form, { query, signal, onProgress: (sent) => report(head * sent, "uploading") })
    : request(method, path, { query, json }));

  while (job.status === "queued" || job.status === "running") {
    report(head + (1 - head) * job.progress, job.status);
    if (signal?.aborted) await cancel(job);
    job = await poll(job, query, signal);
  }
  if (job.status === "cancelled") throw new DOMException("Cancelled", "AbortError");
  if (job.error) throw new ApiError(job.error.status, job.error.code, job.error.detail);
  return job;
}

async function cancel(job) {
  try {
    await request("POST", `jobs/${job.id}/cancel`);
  } catch (error) {
    if (error.code !== "job_ended") throw error;
  }
}

async function poll(job, query, signal) {
  for (let tries = 1; ; tries++) {
    try {
      return await get(`jobs/${job.id}`, query);
    } catch (error) {
      const passing = [0, 502, 503, 504].includes(error.status);
      if (!passing || tries === RETRIES || signal?.aborted) throw error;
      await new Promise((resume) => setTimeout(resume, 1000));
    }
  }
}
