/** The WebAssembly module, and the calls into it. `wasm/src/host.rs` is the other side. */

import { BddarcError, type ErrorCode } from "./error.js";
import { isNode, nodeFiles } from "./node.js";

/** The file that a request reads. The module cannot wait, so both methods answer at once. */
export interface SyncReader {
  /** Fills `target` with the bytes at `offset`, or returns false if some are not at hand. */
  read(offset: number, target: Uint8Array): boolean;
  /** Learns which ranges are about to be read. The list has the start and the end of each. */
  prefetch(bounds: Float64Array): void;
}

export interface Call {
  request: object;
  reader?: SyncReader;
  onDecoded?: (bytes: number) => void;
  /** If the output's length is known, it is gathered in one buffer, which saves a copy. */
  outputLength?: number | undefined;
}

export interface Reply<T> {
  answer?: T;
  error?: { code: ErrorCode; message: string; conflict?: number[] };
  /** The bytes that came with the answer, in pieces. */
  output: Uint8Array<ArrayBuffer>[];
}

interface Exports {
  memory: WebAssembly.Memory;
  run(length: number): void;
}

interface RunningCall extends Call {
  encoded: Uint8Array;
  output: Uint8Array<ArrayBuffer>[];
  written: number;
  reply?: string;
  panic?: string;
}

type Wasm = string | URL | BufferSource | WebAssembly.Module;

let wasm: Wasm | undefined;
let compiled: Promise<WebAssembly.Module> | undefined;
let running: Promise<Engine> | undefined;

/**
 * Says where `bddarc.wasm` is, or gives its bytes. Call it before `open`, and only if your bundler
 * does not copy the file beside the script.
 */
export function setWasm(source: string | URL | BufferSource | WebAssembly.Module): void {
  wasm = source;
  compiled = undefined;
}

async function compile(source: Wasm): Promise<WebAssembly.Module> {
  if (source instanceof WebAssembly.Module) {
    return source;
  }
  if (typeof source !== "string" && !(source instanceof URL)) {
    return WebAssembly.compile(source);
  }
  if (isNode && !/^https?:/i.test(String(source))) {
    const path = String(source).startsWith("file:") ? new URL(source) : source;
    return WebAssembly.compile(await (await nodeFiles()).readFile(path));
  }
  // Compiling from the stream would need the type application/wasm, which many hosts do not send.
  let bytes: ArrayBuffer;
  try {
    const response = await fetch(source);
    if (!response.ok) {
      throw new Error(`the host answers ${response.status}`);
    }
    bytes = await response.arrayBuffer();
  } catch (cause) {
    throw new BddarcError("network", `cannot load ${source}: ${cause}`, { cause });
  }
  return WebAssembly.compile(bytes);
}

/** One instance of the module. All files and diagrams live in it, so that any two can be compared. */
export class Engine {
  #exports: Exports | undefined;
  #call!: RunningCall;

  /** Returns the instance, and starts one if there is none or if the last one has crashed. */
  static current(): Promise<Engine> {
    running ??= Engine.#start().catch((error) => {
      compiled = undefined;
      running = undefined;
      throw error;
    });
    return running;
  }

  static async #start(): Promise<Engine> {
    compiled ??= compile(wasm ?? new URL("./bddarc.wasm", import.meta.url));
    const engine = new Engine();
    const instance = await WebAssembly.instantiate(await compiled, { host: engine.#imports() });
    engine.#exports = instance.exports as unknown as Exports;
    return engine;
  }

  #imports(): WebAssembly.ModuleImports {
    // The module's integers arrive with a sign, so `>>> 0` restores addresses above 2 GiB.
    const memory = () => (this.#exports as Exports).memory.buffer;
    const bytes = (at: number, length: number) => new Uint8Array(memory(), at >>> 0, length >>> 0);
    const text = (at: number, length: number) => new TextDecoder().decode(bytes(at, length));
    return {
      request: (at: number) => bytes(at, this.#call.encoded.length).set(this.#call.encoded),
      read: (offset: number, at: number, length: number) =>
        this.#call.reader?.read(offset, bytes(at, length)) ?? false,
      prefetch: (at: number, count: number) =>
        this.#call.reader?.prefetch(new Float64Array(memory(), at >>> 0, 2 * count).slice()),
      output: (at: number, length: number) => append(this.#call, bytes(at, length)),
      reply: (at: number, length: number) => {
        this.#call.reply = text(at, length);
      },
      panicked: (at: number, length: number) => {
        this.#call.panic = text(at, length);
      },
      progress: (done: number) => this.#call.onDecoded?.(done),
    };
  }

  get hasCrashed(): boolean {
    return this.#exports === undefined;
  }

  run<T>(call: Call): Reply<T> {
    if (this.#exports === undefined) {
      const message = "another call has run out of memory meanwhile; try again";
      return { error: { code: "too-large", message }, output: [] };
    }
    const encoded = new TextEncoder().encode(JSON.stringify(call.request));
    const current: RunningCall = { ...call, encoded, output: [], written: 0 };
    this.#call = current;
    try {
      this.#exports.run(encoded.length);
      return { ...JSON.parse(current.reply as string), output: current.output };
    } catch (error) {
      // The module has stopped in the middle of its work, so nothing in it can be trusted.
      this.#exports = undefined;
      running = undefined;
      if (error instanceof WebAssembly.RuntimeError || error instanceof RangeError) {
        return { error: explainCrash(current.panic), output: [] };
      }
      throw error;
    } finally {
      this.#call = { request: {}, encoded: new Uint8Array(), output: [], written: 0 };
    }
  }
}

function append(call: RunningCall, bytes: Uint8Array): void {
  if (call.outputLength === undefined) {
    call.output.push(new Uint8Array(bytes));
  } else if (call.written + bytes.length <= call.outputLength) {
    // A frame that decodes to more than its entry promises fails its check afterwards.
    call.output[0] ??= new Uint8Array(call.outputLength);
    call.output[0].set(bytes, call.written);
  }
  call.written += bytes.length;
}

/** Rust stops without a panic when an allocation fails. */
function explainCrash(panic: string | undefined): { code: ErrorCode; message: string } {
  if (panic === undefined || panic.includes("capacity overflow")) {
    return { code: "too-large", message: "it needs more memory than there is" };
  }
  return { code: "internal", message: `bddarc has a fault: ${panic}` };
}

/** Returns the answer, or throws the error with `subject` in front of its message. */
export function answerOf<T>(reply: Reply<T>, subject: string, assumed: string[] = []): T {
  if (reply.error === undefined) {
    return reply.answer as T;
  }
  const { code, message, conflict } = reply.error;
  const details = conflict && { conflict: conflict.map((position) => assumed[position] as string) };
  throw new BddarcError(code, `${subject}: ${message}`, details);
}

export function concatenate(
  pieces: Uint8Array<ArrayBuffer>[],
  subject: string,
): Uint8Array<ArrayBuffer> {
  if (pieces.length === 1) {
    return pieces[0] as Uint8Array<ArrayBuffer>;
  }
  let whole: Uint8Array<ArrayBuffer>;
  try {
    whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  } catch (cause) {
    throw new BddarcError("too-large", `${subject}: it needs more memory than there is`, { cause });
  }
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}
