/** Opening a file, and getting entries out of it. */

import { Diagram } from "./diagram.js";
import { answerOf, concatenate, type Engine } from "./engine.js";
import { BddarcError } from "./error.js";
import { Handle } from "./handle.js";
import { Reader } from "./reader.js";
import { type Source, sourceOf } from "./source.js";
import type {
  DiagramOptions,
  Entry,
  EntryLike,
  ListOptions,
  OpenOptions,
  ReadOptions,
  SourceLike,
  TaskOptions,
} from "./types.js";

const DEFAULT_MEMORY = 3 * 2 ** 30;
const MAX_MEMORY = 4 * 2 ** 30;

/** An entry as the module takes it, with its name in hexadecimal. */
interface EntryName {
  name: string | undefined;
  version: number | undefined;
}

/** One request about the file. */
interface FileRequest {
  request: object;
  task: TaskOptions;
  /** Messages name this entry. */
  about?: EntryLike | undefined;
  /** This is the length of the file that the request decodes. */
  size?: number;
  outputLength?: number;
}

/**
 * Opens an archive, a `.bddz` frame or the file of a BDD tool. The last two act as an archive with
 * one entry. From a URL, only the ranges that are needed are fetched.
 */
export function open(source: SourceLike, options: OpenOptions = {}): Promise<Archive> {
  return Archive.open(source, options);
}

function hexadecimal(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function entryName(entry: EntryLike | undefined, version?: number): EntryName {
  if (entry === undefined) {
    return { name: undefined, version };
  }
  if (typeof entry === "string") {
    return { name: hexadecimal(new TextEncoder().encode(entry)), version };
  }
  if (entry instanceof Uint8Array) {
    return { name: hexadecimal(entry), version };
  }
  return { name: entry.name_hex ?? entryName(entry.name).name, version: version ?? entry.version };
}

/** An open file. It shows an archive as it was when it was opened. */
export class Archive {
  /** Messages call the file this. */
  readonly name: string;
  readonly #reader: Reader;
  readonly #handle: Handle;
  #kind: Archive["kind"] = "archive";
  #warning: string | null = null;

  private constructor(source: Source, name: string, memory: number) {
    this.name = name;
    this.#reader = new Reader(source);
    this.#handle = new Handle(async (engine, _, task) => {
      const request = { call: "open", name, length: source.length, memory };
      this.#kind = (await this.#run<Archive["kind"]>(engine, { request, task })).value;
    });
  }

  /** Does what the function `open` does. */
  static async open(given: SourceLike, options: OpenOptions = {}): Promise<Archive> {
    const source = await sourceOf(given, options);
    const memory = Math.floor(Math.min(options.memory ?? DEFAULT_MEMORY, MAX_MEMORY));
    const archive = new Archive(source, options.name ?? source.name, memory);
    await archive.#handle.ready(options);
    return archive;
  }

  /** Says whether the file is an archive, a `.bddz` frame, or the file of a BDD tool. */
  get kind(): "archive" | "frame" | "file" {
    return this.#kind;
  }

  /** The length of the file in bytes. */
  get size(): number {
    return this.#reader.source.length;
  }

  /** Tells of trouble that has not kept anything from being read right, such as mended damage. */
  get warnings(): string[] {
    return [this.#warning, this.#reader.source.warning].filter((text) => typeof text === "string");
  }

  /** Lists the latest version of every file, sorted by name. This reads the whole catalogue. */
  async entries(options: ListOptions = {}): Promise<Entry[]> {
    const { allVersions, allTypes } = options;
    const request = { call: "entries", allVersions, allTypes };
    const { output } = await this.#ask({ request, task: options });
    const entries: Entry[] = [];
    const decoder = new TextDecoder();
    let unfinished = "";
    for (const piece of output) {
      const lines = (unfinished + decoder.decode(piece, { stream: true })).split("\n");
      unfinished = lines.pop() as string;
      for (const line of lines) {
        entries.push(JSON.parse(line));
      }
    }
    return entries;
  }

  /** Describes one version of a file. This takes no longer in a large archive than in a small one. */
  async entry(name?: EntryLike, options: ReadOptions = {}): Promise<Entry> {
    const request = { call: "entry", ...entryName(name, options.version) };
    return (await this.#ask<Entry>({ request, task: options, about: name })).value;
  }

  /** Lists every version of a file, the oldest first, without reading the whole catalogue. */
  async versions(name?: EntryLike, options: TaskOptions = {}): Promise<Entry[]> {
    const request = { call: "versions", ...entryName(name) };
    return (await this.#ask<Entry[]>({ request, task: options, about: name })).value;
  }

  /** Returns the bytes of a file, checked against their SHA-256. */
  async read(name?: EntryLike, options: ReadOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
    const entry = await this.entry(name, options);
    const request = { call: "read", ...entryName(entry) };
    const lengths = { size: entry.size, outputLength: entry.size };
    const { output } = await this.#ask({ request, task: options, about: entry, ...lengths });
    return concatenate(output, this.#subject(entry));
  }

  /** Decodes the diagram in a file, and finds the names of its variables. */
  async diagram(name?: EntryLike, options: DiagramOptions = {}): Promise<Diagram> {
    const entry = await this.entry(name, options);
    const subject = this.#subject(entry);
    const given = options.names;
    let names = typeof given === "string" ? new TextEncoder().encode(given) : given;
    if (given === undefined && this.#kind !== "archive") {
      names = await this.#reader.source.namesBeside?.(options);
    }

    const warnings: string[] = [];
    const handle = new Handle(async (engine, diagram, task) => {
      const findNames = given === undefined;
      const request = { call: "load", ...entryName(entry), diagram, kind: options.kind, findNames };
      const loaded = await this.#ask<string[]>({ request, task, about: entry, size: entry.size });
      warnings.splice(0, warnings.length, ...loaded.value);
      try {
        addNames(engine, diagram, names, subject);
      } catch (error) {
        // Names that nobody asked for must not keep the diagram from being looked at.
        if (given !== undefined || (error as BddarcError).code !== "invalid-names") {
          throw error;
        }
        warnings.push(`the names beside it are not used: ${(error as BddarcError).message}`);
      }
    });
    await handle.ready(options);
    return new Diagram(handle, entry, subject, warnings);
  }

  /** Frees its memory in the module now, and not when it is collected. Using it opens it again. */
  close(): void {
    this.#handle.close();
  }

  #subject(entry: EntryLike | undefined): string {
    if (entry === undefined) {
      return this.name;
    }
    if (entry instanceof Uint8Array) {
      return this.#subject(new TextDecoder().decode(entry));
    }
    if (typeof entry === "string") {
      return `${this.name}:${entry}`;
    }
    return this.#kind === "archive" ? this.#subject(entry.name) : this.name;
  }

  async #ask<T>(asked: FileRequest) {
    return this.#run<T>(await this.#handle.ready(asked.task), asked);
  }

  async #run<T>(engine: Engine, { request, task, about, size, outputLength }: FileRequest) {
    const total = size ?? null;
    const onDecoded = (done: number) => task.onProgress?.({ phase: "decoding", done, total });
    type Answer = { value: T; warning: string | null };
    const call = { request: { ...request, id: this.#handle.id }, onDecoded, outputLength };
    const reply = await this.#reader.run<Answer>(engine, call, task);
    const { value, warning } = answerOf(reply, this.#subject(about));
    this.#warning = warning ?? this.#warning;
    return { value, output: reply.output };
  }
}

function addNames(engine: Engine, diagram: number, names: Uint8Array | undefined, subject: string) {
  if (names === undefined) {
    return;
  }
  if (!(names instanceof Uint8Array)) {
    throw new BddarcError("invalid-argument", `${subject}: names are text or a Uint8Array`);
  }
  const read = (offset: number, target: Uint8Array) => {
    target.set(names.subarray(offset, offset + target.length));
    return true;
  };
  const request = { call: "name", id: diagram, length: names.length };
  answerOf(engine.run({ request, reader: { read, prefetch() {} } }), `the names for ${subject}`);
}
