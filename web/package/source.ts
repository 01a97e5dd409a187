/** The places that a file's bytes can come from. */

import { BddarcError } from "./error.js";
import { isNode, nodeFiles } from "./node.js";
import type { Range } from "./pieces.js";
import { openRemote } from "./remote.js";
import type { OpenOptions, SourceLike, TaskOptions } from "./types.js";

export interface Source {
  /** The file's name, without a directory, a query or a password. */
  name: string;
  length: number;
  /** The first bytes, as far as they are at hand. */
  start: Uint8Array;
  /** This says what the user should know about the way that the bytes are read. */
  warning?: string | undefined;
  /** Returns exactly the bytes of a range, and tells `onBytes` how many more have arrived. */
  fetch(range: Range, task: TaskOptions, onBytes: (length: number) => void): Promise<Uint8Array>;
  /** Returns the content of the file `NAME.names` beside this one, if there is such a file. */
  namesBeside?(task: TaskOptions): Promise<Uint8Array | undefined>;
}

export async function sourceOf(given: SourceLike, options: OpenOptions): Promise<Source> {
  if (given instanceof ArrayBuffer) {
    return ofBytes(new Uint8Array(given));
  }
  if (ArrayBuffer.isView(given)) {
    return ofBytes(new Uint8Array(given.buffer, given.byteOffset, given.byteLength));
  }
  if (given instanceof Blob) {
    return ofBlob(given);
  }
  if (typeof given !== "string" && !(given instanceof URL)) {
    throw new BddarcError("invalid-argument", "open takes a URL, a File or bytes");
  }
  if (isNode && !/^(https?|blob|data):/i.test(String(given))) {
    return ofPath(String(given).startsWith("file:") ? new URL(given) : given);
  }
  return openRemote(given, options);
}

function ofBytes(bytes: Uint8Array): Source {
  const fetch = async ([start, end]: Range) => bytes.subarray(start, end);
  return { name: "bytes", length: bytes.length, start: bytes, fetch };
}

/** Turns a function that reads a local file into a source. */
function local(name: string, length: number, read: (range: Range) => Promise<Uint8Array>): Source {
  const fetch: Source["fetch"] = async (range, task, onBytes) => {
    task.signal?.throwIfAborted();
    const bytes = await read(range).catch((cause) => Promise.reject(unreadable(name, cause)));
    if (bytes.length !== range[1] - range[0]) {
      throw unreadable(name, new Error("it has become shorter since it was opened"));
    }
    onBytes(bytes.length);
    return bytes;
  };
  return { name, length, start: new Uint8Array(), fetch };
}

function unreadable(name: string, cause: unknown): BddarcError {
  const reason = cause instanceof Error ? cause.message : cause;
  return new BddarcError("unreadable", `${name}: cannot read: ${reason}`, { cause });
}

function ofBlob(blob: Blob): Source {
  const read = async (range: Range) => new Uint8Array(await blob.slice(...range).arrayBuffer());
  return local("name" in blob ? String(blob.name) : "bytes", blob.size, read);
}

async function ofPath(path: string | URL): Promise<Source> {
  const files = await nodeFiles();
  const text = path instanceof URL ? decodeURIComponent(path.pathname) : path;
  const name = text.split(/[/\\]/).pop() || text;
  const opened = await files.stat(path).catch((cause) => Promise.reject(unreadable(name, cause)));
  const read = async ([start, end]: Range) => {
    const file = await files.open(path);
    try {
      // An archive may grow while it is open, but a compaction replaces it with another file.
      if ((await file.stat()).ino !== opened.ino) {
        throw new Error("it has been replaced since it was opened");
      }
      const bytes = new Uint8Array(end - start);
      const { bytesRead } = await file.read(bytes, 0, bytes.length, start);
      return bytes.subarray(0, bytesRead);
    } finally {
      await file.close();
    }
  };
  const beside = path instanceof URL ? new URL(`${path.href}.names`) : `${path}.names`;
  const namesBeside = () =>
    files.readFile(beside).catch((cause) => {
      return cause.code === "ENOENT"
        ? undefined
        : Promise.reject(unreadable(`${name}.names`, cause));
    });
  return { ...local(name, opened.size, read), namesBeside };
}
