/** Requests for one file on a web host, with retries and with errors that name their cause. */

import { BddarcError } from "./error.js";

/** A request that has failed in a way that may pass is repeated after these pauses. */
const RETRY_PAUSES_MS = [250, 1000];
/** A connection counts as lost if nothing arrives for this long. */
const MAX_SILENCE_MS = 30_000;

export interface HttpRequest {
  /** This is the value of the header `Range`. */
  range?: string;
  method?: "HEAD";
  cache?: RequestCache;
  signal: AbortSignal | undefined;
}

/** Yields the pieces of a response's body. */
export type Body = AsyncIterable<Uint8Array<ArrayBuffer>>;

/** The headers have arrived, but the body could not be read to its end. */
export class BrokenBody extends BddarcError {}

function isTransient(error: unknown): boolean {
  if (!(error instanceof BddarcError)) {
    return false;
  }
  const status = error.status ?? 0;
  return error.code === "network" || status === 408 || status === 429 || status >= 500;
}

export class Client {
  readonly url: URL;
  readonly name: string;
  readonly #init: RequestInit;

  constructor(url: URL, name: string, init: RequestInit) {
    this.url = url;
    this.name = name;
    this.#init = init;
  }

  /** Sends a request, and returns what `consume` makes of a response that is no error. */
  async get<T>(request: HttpRequest, consume: (response: Response, body: Body) => Promise<T>) {
    for (const pause of RETRY_PAUSES_MS) {
      try {
        return await this.getOnce(request, consume);
      } catch (error) {
        if (!isTransient(error)) {
          throw error;
        }
      }
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
    return this.getOnce(request, consume);
  }

  async getOnce<T>(request: HttpRequest, consume: (response: Response, body: Body) => Promise<T>) {
    request.signal?.throwIfAborted();
    const controller = new AbortController();
    const abort = () => controller.abort();
    request.signal?.addEventListener("abort", abort);
    let timer = setTimeout(abort, MAX_SILENCE_MS);
    const { name, url } = this;

    async function* pieces(response: Response): Body {
      const reader = response.body?.getReader();
      while (reader !== undefined) {
        clearTimeout(timer);
        timer = setTimeout(abort, MAX_SILENCE_MS);
        const piece = await reader.read().catch((cause) => {
          request.signal?.throwIfAborted();
          const message = `${name}: the connection to ${url.host} was lost`;
          throw new BrokenBody("network", message, { cause });
        });
        if (piece.done) {
          return;
        }
        yield piece.value;
      }
    }

    try {
      const response = await this.#send(request, controller.signal);
      return await consume(response, pieces(response));
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener("abort", abort);
      // This ends the download of a body that has not been consumed.
      abort();
    }
  }

  async #send(request: HttpRequest, signal: AbortSignal): Promise<Response> {
    const headers = new Headers(this.#init.headers);
    if (request.range !== undefined) {
      headers.set("Range", request.range);
    }
    const { method = "GET", cache = "no-cache" } = request;
    let response: Response;
    try {
      response = await fetch(this.url, { cache, ...this.#init, method, headers, signal });
    } catch (cause) {
      request.signal?.throwIfAborted();
      throw new BddarcError("network", `${this.name}: cannot reach ${this.url.host}`, { cause });
    }
    const { ok, status, statusText } = response;
    // The status 416 says that the range is beyond the end, which is for the caller to judge.
    if (ok || (status === 416 && request.range !== undefined)) {
      return response;
    }
    const message = `${this.name}: ${this.url.host} answers ${status} ${statusText}`.trimEnd();
    throw new BddarcError("http", message, { status });
  }

  /**
   * Returns a more exact error for a request that has got no answer. A browser tells a script
   * nothing about the cause, but a request without CORS succeeds if only the header is missing.
   */
  async diagnose(error: BddarcError, signal: AbortSignal | undefined): Promise<BddarcError> {
    const page = globalThis.location;
    if (page === undefined || page.origin === this.url.origin || error instanceof BrokenBody) {
      return error;
    }
    const { name, url } = this;
    try {
      const timeout = AbortSignal.timeout(MAX_SILENCE_MS);
      await fetch(url, { method: "HEAD", mode: "no-cors", cache: "no-store", signal: timeout });
    } catch {
      signal?.throwIfAborted();
      if (page.protocol === "https:" && url.protocol === "http:") {
        return new BddarcError(
          "network",
          `${error.message}; a page on https cannot read from http`,
        );
      }
      return error;
    }
    const message = `${name}: ${url.host} does not send the header Access-Control-Allow-Origin`;
    return new BddarcError("cors", message, { cause: error.cause });
  }
}
