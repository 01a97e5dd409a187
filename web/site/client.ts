/** The page's side of the worker. */

import type { Progress } from "bddarc";
import type { Arguments, Failure, Message, Method, Request, Result } from "./protocol.js";

/** Work that nobody waits for any more may go on for this long, since it often fills a cache. */
const GRACE_MS = 1000;

export interface CallOptions {
  /** When this is aborted, the call never settles. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** This lets an abandoned call run to its end, where stopping it would cost more than it saves. */
  isBrief?: boolean | undefined;
}

interface Job extends CallOptions {
  request: Request;
  resolve(result: unknown): void;
  reject(failure: Failure): void;
}

/** Sends one request at a time, so that one which is no longer wanted need never start. */
class Client {
  onWarnings: (warnings: string[]) => void = () => {};
  #worker: Worker | undefined;
  #running: Job | undefined;
  #waiting: Job[] = [];

  call<M extends Method>(method: M, args: Arguments<M>, options: CallOptions = {}) {
    return new Promise<Result<M>>((resolve, reject) => {
      const job = { ...options, request: { method, args }, resolve, reject } as Job;
      options.signal?.addEventListener("abort", () => this.#abandon(job));
      this.#waiting.push(job);
      this.#startNext();
    });
  }

  /** Stops all work at once. Each call that was under way fails with the code `cancelled`. */
  cancel(): void {
    this.#failAll({ code: "cancelled", message: "" });
  }

  #failAll(failure: Failure): void {
    const jobs = [this.#running, ...this.#waiting];
    this.#waiting = [];
    this.#terminate();
    for (const job of jobs) {
      if (!job?.signal?.aborted) {
        job?.reject(failure);
      }
    }
  }

  #abandon(job: Job): void {
    setTimeout(() => {
      if (this.#running === job && !job.isBrief) {
        this.#terminate();
        this.#startNext();
      }
    }, GRACE_MS);
  }

  /** WebAssembly cannot be interrupted, so its worker is ended. The next job starts another. */
  #terminate(): void {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#running = undefined;
  }

  #startNext(): void {
    this.#waiting = this.#waiting.filter((job) => !job.signal?.aborted);
    if (this.#running !== undefined || this.#waiting.length === 0) {
      return;
    }
    this.#running = this.#waiting.shift();
    try {
      this.#worker ??= this.#startWorker();
      this.#worker.postMessage(this.#running?.request);
    } catch (error) {
      this.#failAll({ code: "unsupported-browser", message: String(error) });
    }
  }

  #startWorker(): Worker {
    const worker = new Worker(new URL("worker.js", location.href), { type: "module" });
    worker.onmessage = ({ data }) => worker === this.#worker && this.#receive(data);
    worker.onerror = ({ message }) => {
      // The event has no message if the script could not be fetched.
      const failure: Failure = message
        ? { code: "internal", message }
        : { code: "network", message: "cannot load worker.js" };
      this.#failAll(failure);
    };
    return worker;
  }

  #receive(message: Message): void {
    const job = this.#running?.signal?.aborted ? undefined : this.#running;
    if ("progress" in message) {
      job?.onProgress?.(message.progress);
      return;
    }
    if ("failure" in message) {
      job?.reject(message.failure);
    } else if (job !== undefined) {
      this.onWarnings(message.warnings);
      job.resolve(message.result);
    }
    this.#running = undefined;
    this.#startNext();
  }
}

export const client = new Client();
