/** A file on a web host, read by ranges if the host sends them right, and else downloaded whole. */

import { concatenate } from "./engine.js";
import { BddarcError } from "./error.js";
import { type Body, BrokenBody, Client } from "./http.js";
import type { Range } from "./pieces.js";
import type { Source } from "./source.js";
import type { OpenOptions, TaskOptions } from "./types.js";

/** The first request asks for this much, which is all of a small archive. */
const FIRST_LENGTH = 32 << 10;
/** An archive's header and slots lie within this length, and they change with every commit. */
const FRONT_LENGTH = 128;
const NO_RANGES = "the host does not send usable ranges, so all of it was downloaded";

/** What a host has sent for a range. It is undefined if the answer is of no use. */
type Answer = Part | { whole: Blob } | undefined;

interface Part {
  /** These may be only the first bytes of the range. */
  bytes: Uint8Array<ArrayBuffer>;
  /** This is the length of the file. Another origin shows it only if it exposes `Content-Range`. */
  length: number | undefined;
  /** These headers differ for another content, but between the servers of a CDN too. */
  validators: string;
}

export async function openRemote(address: string | URL, options: OpenOptions): Promise<Source> {
  let url: URL;
  try {
    url = new URL(address, globalThis.location?.href);
  } catch (cause) {
    throw new BddarcError("invalid-argument", `${address} is no URL`, { cause });
  }
  if (!["http:", "https:", "blob:", "data:"].includes(url.protocol)) {
    throw new BddarcError(
      "invalid-argument",
      `${url.protocol} addresses cannot be read; use https`,
    );
  }
  const file = new RemoteFile(url, options.name ?? nameIn(url), options.fetchOptions ?? {});
  await file.open(options);
  return file;
}

function nameIn(url: URL): string {
  const last = (url.protocol.startsWith("http") && url.pathname.split("/").pop()) || "download";
  try {
    return decodeURIComponent(last);
  } catch {
    return last;
  }
}

function isEncoded(response: Response): boolean {
  return (response.headers.get("Content-Encoding") ?? "identity") !== "identity";
}

function contentLength(response: Response): number | undefined {
  const header = response.headers.get("Content-Length");
  return header === null || isEncoded(response) ? undefined : Number(header);
}

/** Parses `bytes FIRST-LAST/LENGTH`, where the length may be `*`. */
function contentRange(response: Response) {
  const header = response.headers.get("Content-Range") ?? "";
  const [, first, last, length] = /^bytes[ =](\d+)-(\d+)\/(\d+|\*)$/i.exec(header) ?? [];
  if (length === undefined) {
    return undefined;
  }
  const fileLength = length === "*" ? undefined : Number(length);
  return { start: Number(first), end: Number(last) + 1, fileLength };
}

async function download(response: Response, body: Body, task: TaskOptions): Promise<Blob> {
  const total = contentLength(response) ?? null;
  const pieces = [];
  let done = 0;
  for await (const piece of body) {
    pieces.push(piece);
    done += piece.length;
    task.onProgress?.({ phase: "fetching", done, total: total && done <= total ? total : null });
  }
  return new Blob(pieces);
}

async function slice(blob: Blob, range: Range): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await blob.slice(...range).arrayBuffer());
}

class RemoteFile implements Source {
  readonly name: string;
  length = 0;
  start = new Uint8Array();
  warning: string | undefined;
  readonly #client: Client;
  readonly #init: RequestInit;
  /** These are the validators that the file is known to have had with this content. */
  readonly #validators = new Set<string>();
  /** Once the host has failed to send a range, all reads use this copy. */
  #whole: Promise<Blob> | undefined;

  constructor(url: URL, name: string, init: RequestInit) {
    this.name = name;
    this.#client = new Client(url, name, init);
    this.#init = init;
  }

  async open(task: TaskOptions): Promise<void> {
    let answer: Answer;
    try {
      answer = await this.#getRange([0, FIRST_LENGTH], task, () => {});
    } catch (error) {
      // Some browsers ask a host for permission to send `Range`, and the host may refuse only that.
      if (!(error instanceof BddarcError) || error.code !== "network") {
        throw error;
      }
    }
    if (answer !== undefined && "bytes" in answer) {
      const length = answer.length ?? (await this.#askLength(task));
      if (length !== undefined && length >= answer.bytes.length) {
        this.length = length;
        this.start = answer.bytes;
        this.#validators.add(answer.validators);
        return;
      }
    }
    // A "whole file" of exactly the requested length may be a range that is not marked as one.
    const sent = answer !== undefined && "whole" in answer ? answer.whole : undefined;
    const whole = sent && sent.size !== FIRST_LENGTH ? sent : await this.#openWhole(task);
    this.length = whole.size;
    this.#whole = Promise.resolve(whole);
    this.warning = whole.size > FIRST_LENGTH ? NO_RANGES : undefined;
  }

  async #openWhole(task: TaskOptions): Promise<Blob> {
    try {
      const request = { signal: task.signal };
      return await this.#client.getOnce(request, (answer, body) => download(answer, body, task));
    } catch (error) {
      const isUnanswered = error instanceof BddarcError && error.code === "network";
      throw isUnanswered ? await this.#client.diagnose(error, task.signal) : error;
    }
  }

  /** Finds the length in `Content-Length`, which every origin exposes. */
  async #askLength({ signal }: TaskOptions): Promise<number | undefined> {
    // With a range, the browser does not offer to take a compressed answer.
    const request = { method: "HEAD", range: "bytes=0-", cache: "no-store", signal } as const;
    try {
      return await this.#client.getOnce(request, async (response) => contentLength(response));
    } catch {
      signal?.throwIfAborted();
      return undefined;
    }
  }

  async fetch([start, end]: Range, task: TaskOptions, onBytes: (length: number) => void) {
    const pieces: Uint8Array<ArrayBuffer>[] = [];
    let at = start;
    while (at < end) {
      const bytes = await this.#fetchSome([at, end], task, onBytes);
      pieces.push(bytes);
      at += bytes.length;
    }
    return concatenate(pieces, this.name);
  }

  /** Returns the first bytes of a range, and at least one. */
  async #fetchSome(range: Range, task: TaskOptions, onBytes: (length: number) => void) {
    const answer = this.#whole ? undefined : await this.#getRange(range, task, onBytes);
    if (answer !== undefined && "bytes" in answer) {
      await this.#requireSameContent(answer, task);
      return answer.bytes;
    }
    this.#whole ??= this.#fallBack(task).catch((error) => {
      this.#whole = undefined;
      throw error;
    });
    return slice(await this.#whole, range);
  }

  /** Downloads the file from a host that has stopped sending ranges. */
  async #fallBack(task: TaskOptions): Promise<Blob> {
    const request = { signal: task.signal };
    const whole = await this.#client.get(request, (answer, body) => download(answer, body, task));
    if (whole.size !== this.length || !this.#hasOurFront(await slice(whole, [0, FRONT_LENGTH]))) {
      throw this.#changed();
    }
    this.warning = NO_RANGES;
    return whole;
  }

  async #requireSameContent(part: Part, task: TaskOptions): Promise<void> {
    if (part.length !== undefined && part.length !== this.length) {
      throw this.#changed();
    }
    if (this.#validators.has(part.validators)) {
      return;
    }
    const front = await this.#getRange([0, FRONT_LENGTH], task, () => {});
    if (front === undefined || !("bytes" in front) || !this.#hasOurFront(front.bytes)) {
      throw this.#changed();
    }
    this.#validators.add(part.validators);
  }

  #hasOurFront(bytes: Uint8Array): boolean {
    return this.start.subarray(0, FRONT_LENGTH).every((byte, at) => byte === bytes[at]);
  }

  #changed(): BddarcError {
    return new BddarcError("changed", `${this.name}: it has changed on the host; open it again`);
  }

  async #getRange([start, end]: Range, task: TaskOptions, onBytes: (length: number) => void) {
    const isOpening = this.#validators.size === 0;
    // The browser's cache would send the requests for one file one after the other.
    const cache = isOpening ? "no-cache" : "no-store";
    const request = { range: `bytes=${start}-${end - 1}`, cache, signal: task.signal } as const;
    let reported = 0;

    const consume = async (response: Response, body: Body): Promise<Answer> => {
      const sent = contentRange(response);
      // Some hosts send a range with the status 200, and others repeat the range that was asked for
      // though they send everything. The length of the body tells them apart.
      if (response.status === 200 && (!sent || contentLength(response) === sent.fileLength)) {
        return isOpening ? { whole: await download(response, body, task) } : undefined;
      }
      if (response.status === 416 || isEncoded(response) || (sent && sent.start !== start)) {
        return undefined;
      }
      const pieces = [];
      let length = 0;
      for await (const piece of body) {
        length += piece.length;
        if (length > end - start) {
          return undefined;
        }
        pieces.push(piece);
        onBytes(Math.max(0, length - reported));
        reported = Math.max(reported, length);
      }
      // Another origin hides `Content-Encoding`, but a decompressed body has another length.
      const promised = sent ? sent.end - start : contentLength(response);
      if (length === 0 || (promised !== undefined && length !== promised)) {
        return undefined;
      }
      const etag = response.headers.get("ETag")?.replace(/^W\//, "");
      const validators = `${etag} ${response.headers.get("Last-Modified")}`;
      return { bytes: concatenate(pieces, this.name), length: sent?.fileLength, validators };
    };

    try {
      return await this.#client.get(request, consume);
    } catch (error) {
      // A range out of a compressed stream cannot be decoded, however often it is fetched.
      if (error instanceof BrokenBody) {
        return undefined;
      }
      throw error;
    }
  }

  async namesBeside(task: TaskOptions): Promise<Uint8Array | undefined> {
    const url = new URL(this.#client.url);
    if (!url.protocol.startsWith("http")) {
      return undefined;
    }
    url.pathname += ".names";
    const consume = async (response: Response, body: Body) => {
      // Some hosts answer every unknown address with their front page.
      if (response.headers.get("Content-Type")?.startsWith("text/html")) {
        return undefined;
      }
      const file = await download(response, body, task);
      return slice(file, [0, file.size]);
    };
    try {
      const client = new Client(url, `${this.name}.names`, this.#init);
      return await client.getOnce({ signal: task.signal }, consume);
    } catch {
      // A missing file gives 403 on some hosts, and an error page without CORS on others.
      task.signal?.throwIfAborted();
      return undefined;
    }
  }
}
