/**
 * Gives the module synchronous reads of a source that is asynchronous.
 *
 * The module cannot wait for a fetch. Blocking would need a worker or special headers on the page,
 * so a request instead fails at the first bytes that are missing. The reader fetches those, along
 * with what the module has announced or is likely to read next, and repeats the request. The module
 * reads all that it needs before it starts to decode, so the repeated part is short.
 */

import type { Call, Engine, Reply, SyncReader } from "./engine.js";
import { joined, Pieces, type Range } from "./pieces.js";
import type { Source } from "./source.js";
import type { TaskOptions } from "./types.js";

/** This much is fetched on each side of a read, and between two ranges, to save a request. */
const MARGIN = 32 << 10;
/** Above this size, the cache keeps only what the current request has read. */
const CAPACITY = 64 << 20;
/** A round fetches about this much at most. The limit doubles from round to round. */
const FIRST_ROUND_LENGTH = 16 << 20;
const MAX_ROUND_LENGTH = 256 << 20;
const MAX_REQUEST_LENGTH = 8 << 20;
const MAX_PARALLEL_REQUESTS = 6;

/** Notes what one run of a request reads and announces. */
class Attempt implements SyncReader {
  readonly #pieces: Pieces;
  readonly reads: Range[] = [];
  readonly announcements: Float64Array[] = [];
  /** This is the first read that failed. */
  miss: Range | undefined;

  constructor(pieces: Pieces) {
    this.#pieces = pieces;
  }

  read(offset: number, target: Uint8Array): boolean {
    const end = offset + target.length;
    const last = this.reads[this.reads.length - 1];
    if (last?.[1] === offset) {
      last[1] = end;
    } else {
      this.reads.push([offset, end]);
    }
    const isThere = this.#pieces.copy(offset, target);
    if (!isThere) {
      this.miss ??= [offset, end];
    }
    return isThere;
  }

  prefetch(bounds: Float64Array): void {
    this.announcements.push(bounds);
  }

  /** Returns the ranges of the latest announcement that has foreseen a read at `offset`. */
  announcedWith(offset: number): Range[] | undefined {
    for (const bounds of [...this.announcements].reverse()) {
      const ranges: Range[] = [];
      for (let at = 0; at < bounds.length; at += 2) {
        ranges.push([bounds[at] as number, bounds[at + 1] as number]);
      }
      if (ranges.some(([start, end]) => start <= offset && offset < end)) {
        return ranges;
      }
    }
    return undefined;
  }
}

export class Reader {
  readonly source: Source;
  readonly #pieces = new Pieces();
  /** Requests take turns, so that none drops or fetches bytes under another. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(source: Source) {
    this.source = source;
    this.#pieces.insert(0, source.start);
  }

  /** Runs a request until it has all the bytes that it needs. */
  run<T>(engine: Engine, call: Call, task: TaskOptions): Promise<Reply<T>> {
    const reply = this.#queue.then(() => this.#repeat<T>(engine, call, task));
    this.#queue = reply.catch(() => {});
    return reply;
  }

  async #repeat<T>(engine: Engine, call: Call, task: TaskOptions): Promise<Reply<T>> {
    let needed: Range[] = [];
    let roundLength = FIRST_ROUND_LENGTH;
    for (;;) {
      task.signal?.throwIfAborted();
      const attempt = new Attempt(this.#pieces);
      const reply = engine.run<T>({ ...call, reader: attempt });
      if (attempt.miss === undefined) {
        return reply;
      }
      needed = joined(needed.concat(attempt.reads), 0);
      if (this.#pieces.size > CAPACITY) {
        this.#pieces.keepOnly(needed);
      }
      await this.#fetch(this.#plan(attempt, attempt.miss, roundLength), task);
      if (this.#pieces.size >= roundLength) {
        roundLength = Math.min(2 * roundLength, MAX_ROUND_LENGTH);
      }
    }
  }

  /** Chooses the ranges to fetch after a miss. */
  #plan(attempt: Attempt, miss: Range, roundLength: number): Range[] {
    const firstMissing = (this.#pieces.gaps(miss)[0] as Range)[0];
    const wanted = [miss];
    const announced = attempt.announcedWith(firstMissing);
    if (announced === undefined) {
      // A long run of reads will probably go on for as long again.
      const run = attempt.reads.find(([, end]) => end === miss[1]) ?? miss;
      const ahead = Math.min(Math.max(MARGIN, run[1] - run[0]), roundLength);
      wanted.push([Math.max(0, miss[0] - MARGIN), miss[1] + ahead]);
    }
    let left = roundLength;
    for (const [start, end] of announced ?? []) {
      const isDone = end <= firstMissing && this.#pieces.gaps([start, start + 1]).length === 0;
      for (const gap of isDone ? [] : this.#pieces.gaps([start, end])) {
        const length = Math.min(gap[1] - gap[0], left);
        if (length > 0) {
          wanted.push([gap[0], gap[0] + length]);
          left -= length;
        }
      }
    }
    const requests: Range[] = [];
    for (const [start, end] of joined(wanted, MARGIN)) {
      for (const gap of this.#pieces.gaps([start, Math.min(end, this.source.length)])) {
        for (let at = gap[0]; at < gap[1]; at += MAX_REQUEST_LENGTH) {
          requests.push([at, Math.min(at + MAX_REQUEST_LENGTH, gap[1])]);
        }
      }
    }
    return requests;
  }

  async #fetch(requests: Range[], task: TaskOptions): Promise<void> {
    const total = requests.reduce((sum, [start, end]) => sum + end - start, 0);
    let done = 0;
    let next = 0;
    const work = async () => {
      try {
        while (next < requests.length) {
          const range = requests[next++] as Range;
          const bytes = await this.source.fetch(range, task, (length) => {
            done += length;
            task.onProgress?.({ phase: "fetching", done, total });
          });
          this.#pieces.insert(range[0], bytes);
        }
      } catch (error) {
        next = requests.length;
        throw error;
      }
    };
    // All fetches must end before the next request has its turn, even if one of them has failed.
    const outcomes = await Promise.allSettled(Array.from({ length: MAX_PARALLEL_REQUESTS }, work));
    for (const outcome of outcomes) {
      if (outcome.status === "rejected") {
        throw outcome.reason;
      }
    }
  }
}
