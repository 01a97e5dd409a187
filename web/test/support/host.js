// A web host on loopback, with the habits and the faults that real hosts have.

import { existsSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { gzipSync } from "node:zlib";

// The module deliberately lacks its type, as it does on many hosts.
const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

export class Host {
  /** This has the path, the range and the length of the answer to each request. */
  requests = [];
  /**
   * These switches change how files other than the site's own are sent:
   *
   * - `ranges`: "ignored", "gzip" (a range of the compressed file), "unmarked" (status 200),
   *   "short" (at most 10,000 bytes), "no-length" (a `*` in `Content-Range`) or "wrong".
   * - `cors`: "bare" allows other origins, and "exposed" also shows them `Content-Range`.
   * - `etags`: "varying" gives each answer another one.
   * - `fault`: "cut" loses the connection within the body, "down" before it, and "stall" never ends.
   * - `status`: the next answers have these statuses.
   */
  habits = {};
  #mounts;
  #files = new Map();
  #server = createServer((request, response) => this.#answer(request, response));

  /** `mounts` maps the start of a path to the folders that are searched for the rest. */
  static async start(mounts) {
    const host = new Host();
    host.#mounts = Object.entries(mounts);
    await new Promise((resolve) => host.#server.listen(0, "127.0.0.1", resolve));
    host.origin = `http://127.0.0.1:${host.#server.address().port}`;
    return host;
  }

  reset(habits = {}) {
    this.habits = habits;
    this.requests = [];
  }

  stop() {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  #find(path) {
    const [start, folders] = this.#mounts.find(([start]) => path.startsWith(start)) ?? ["", []];
    const rest = path.slice(start.length) || "index.html";
    const file = folders.map((folder) => join(folder, rest)).find(existsSync);
    if (file === undefined || rest.includes("..") || !statSync(file).isFile()) {
      return undefined;
    }
    const etag = `"${statSync(file).mtimeMs}"`;
    if (this.#files.get(file)?.etag !== etag) {
      this.#files.set(file, { bytes: readFileSync(file), type: TYPES[extname(file)], etag });
    }
    return this.#files.get(file);
  }

  #answer(request, response) {
    const path = decodeURIComponent(new URL(request.url, this.origin).pathname);
    const file = this.#find(path);
    const habits = file?.type || path.endsWith(".wasm") ? {} : this.habits;
    const logged = { path, range: request.headers.range, length: 0 };
    this.requests.push(logged);
    if (habits.fault === "down") {
      return request.socket.destroy();
    }
    if (habits.cors) {
      response.setHeader("Access-Control-Allow-Origin", "*");
    }
    if (habits.cors === "exposed") {
      response.setHeader("Access-Control-Expose-Headers", "Content-Range, ETag");
    }
    const failure = habits.status?.shift() ?? (file === undefined ? 404 : undefined);
    if (failure !== undefined) {
      return response.writeHead(failure).end();
    }

    const { status, headers, body } = contentFor(request, file.bytes, habits.ranges);
    response.writeHead(status, {
      ...headers,
      "Content-Length": body.length,
      "Content-Type": file.type ?? "application/octet-stream",
      ETag: habits.etags === "varying" ? `"${this.requests.length}"` : file.etag,
    });
    logged.length = request.method === "HEAD" ? 0 : body.length;
    if (habits.fault === undefined) {
      return response.end(body);
    }
    const half = body.subarray(0, body.length >> 1);
    response.write(half, () => habits.fault === "cut" && request.socket.destroy());
  }
}

function contentFor(request, file, habit) {
  const bytes = habit === "gzip" ? gzipSync(file) : file;
  const headers = habit === "gzip" ? { "Content-Encoding": "gzip" } : {};
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? "") ?? [];
  if (first === undefined || habit === "ignored") {
    return { status: 200, headers, body: bytes };
  }
  const start = habit === "wrong" ? 0 : Number(first);
  const length = Math.min(Number(last || Infinity) + 1 - first, habit === "short" ? 1e4 : Infinity);
  const body = bytes.subarray(start, start + length);
  if (body.length === 0) {
    return { status: 416, headers, body };
  }
  if (habit === "unmarked") {
    return { status: 200, headers, body };
  }
  const total = habit === "no-length" ? "*" : bytes.length;
  headers["Content-Range"] = `bytes ${start}-${start + body.length - 1}/${total}`;
  return { status: 206, headers, body };
}
