// A client of patchmill's job API. It knows nothing of the page, so it can be copied into another front end.

const FINAL_STATES = ["succeeded", "failed", "cancelled"];
const MOST_TRIES = 6;
const LONGEST_PAUSE_SECONDS = 30;

/** A problem+json answer or a failed job's error, with its `code`, `status`, and `line` or `pointer`. */
export class Problem extends Error {
  constructor({ detail, code, status, line, pointer }) {
    super(detail);
    Object.assign(this, { code, status, line, pointer });
  }
}

function pause(seconds, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    setTimeout(resolve, 1000 * seconds);
    signal?.addEventListener("abort", () => reject(signal.reason), { once: true });
  });
}

// crypto.randomUUID is missing from pages served over plain HTTP.
function randomKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

/** Yields the data of each server-sent event. EventSource would do this, but it can't send a token. */
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const blocks = (unfinished + chunk.value).split(/\r?\n\r?\n/);
      unfinished = blocks.pop();
      for (const block of blocks) {
        const lines = block.split(/\r?\n/).filter((line) => line.startsWith("data:"));
        if (lines.length) yield JSON.parse(lines.map((line) => line.slice("data:".length)).join("\n"));
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

export class Client {
  /** `server` is a URL such as "http://127.0.0.1:8080"; `token` may be empty. */
  constructor(server, token) {
    this.server = server.replace(/\/*$/, "/");
    this.headers = token ? { Authorization: `Bearer ${token}` } : {};
  }

  /** Like fetch, but waits while the server is busy, and throws a Problem for any other refusal. */
  async request(path, { headers, onBusy, ...settings } = {}) {
    const request = new Request(this.server + path, { ...settings, headers: { ...this.headers, ...headers } });
    for (let tries = 1; ; tries++) {
      const response = await fetch(request.clone(), { signal: settings.signal }).catch(() => {
        settings.signal?.throwIfAborted();
        const detail = `No answer from ${this.server}. Is it running? On another origin it needs ` +
          `--cors-origin ${location.origin}`;
        throw new Problem({ code: "unreachable", detail });
      });
      if (response.ok) return response;

      const problem = await response.json().catch(() => ({ detail: `${this.server} answered ${response.status}.` }));
      if (![429, 503].includes(response.status) || tries === MOST_TRIES) {
        throw new Problem({ ...problem, status: response.status });
      }
      onBusy?.();
      await pause(Math.min(Number(response.headers.get("Retry-After")) || tries, LONGEST_PAUSE_SECONDS), settings.signal);
    }
  }

  /** Reports each change of a job until it ends. The stream is opened again if it breaks, as in a restart. */
  async follow(job, onChange, signal) {
    for (let failures = 0; !FINAL_STATES.includes(job.state); ) {
      try {
        if (failures) await pause(failures, signal);
        for await (job of events(await this.request(`v1/jobs/${job.id}/events`, { signal }))) {
          failures = 0;
          onChange(job);
          if (FINAL_STATES.includes(job.state)) break;
        }
        failures = 1;
      } catch (error) {
        if (signal?.aborted || error.status < 500 || ++failures > MOST_TRIES) throw error;
      }
    }
    return job;
  }

  /** Converts a File, and gives the finished job and its result as a Blob. Aborting `signal` cancels the job. */
  async convert(file, options, { onChange = () => {}, signal } = {}) {
    signal?.throwIfAborted();
    const body = new FormData();
    body.append("file", file);
    // The upload isn't aborted: a job might come of it all the same, and only the answer tells which to cancel.
    const accepted = await this.request(`v1/jobs?${new URLSearchParams(options)}`, {
      method: "POST",
      body,
      headers: { "Idempotency-Key": randomKey() },
      onBusy: () => {
        signal?.throwIfAborted();
        onChange({ state: "busy", progress: 0 });
      },
    });
    let job = await accepted.json();
    try {
      signal?.throwIfAborted();
      onChange(job);
      job = await this.follow(job, onChange, signal);
    } catch (error) {
      if (signal?.aborted) await this.request(`v1/jobs/${job.id}`, { method: "DELETE" }).catch(() => {});
      throw error;
    }
    if (job.state !== "succeeded") throw new Problem(job.error ?? { code: job.state, detail: "The job was cancelled." });

    // A gzipped mesh comes with Content-Encoding, so the browser has unpacked it.
    const result = await this.request(`v1/jobs/${job.id}/result`, { signal });
    return { job, blob: await result.blob() };
  }
}
