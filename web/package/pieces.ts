/** The parts of a file that are in memory. */

/** The bytes from `start` up to, but not including, `end`. */
export type Range = [start: number, end: number];

interface Piece {
  start: number;
  bytes: Uint8Array;
}

function endOf(piece: Piece): number {
  return piece.start + piece.bytes.length;
}

/** Sorts ranges, and joins those that overlap or are at most `gap` apart. */
export function joined(ranges: Range[], gap: number): Range[] {
  const result: Range[] = [];
  for (const [start, end] of [...ranges].sort((a, b) => a[0] - b[0])) {
    const last = result[result.length - 1];
    if (last !== undefined && start <= last[1] + gap) {
      last[1] = Math.max(last[1], end);
    } else {
      result.push([start, end]);
    }
  }
  return result;
}

export class Pieces {
  /** These are sorted, and no two overlap. */
  #pieces: Piece[] = [];
  /** This is their total length. */
  size = 0;

  /** Returns the position of the first piece that ends after `offset`. */
  #firstAfter(offset: number): number {
    let low = 0;
    let high = this.#pieces.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (endOf(this.#pieces[middle] as Piece) <= offset) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  /** Returns the parts of the pieces that lie within a range. */
  #within([start, end]: Range): Piece[] {
    const parts: Piece[] = [];
    for (let position = this.#firstAfter(start); position < this.#pieces.length; position++) {
      const piece = this.#pieces[position] as Piece;
      if (piece.start >= end) {
        break;
      }
      const from = Math.max(start, piece.start);
      parts.push({
        start: from,
        bytes: piece.bytes.subarray(from - piece.start, end - piece.start),
      });
    }
    return parts;
  }

  /** Adds bytes of which no piece has any. */
  insert(start: number, bytes: Uint8Array): void {
    if (bytes.length > 0) {
      this.#pieces.splice(this.#firstAfter(start), 0, { start, bytes });
      this.size += bytes.length;
    }
  }

  /** Fills `target` with the bytes at `offset`, and returns whether all of them were there. */
  copy(offset: number, target: Uint8Array): boolean {
    let copied = 0;
    for (const part of this.#within([offset, offset + target.length])) {
      target.set(part.bytes, part.start - offset);
      copied += part.bytes.length;
    }
    return copied === target.length;
  }

  /** Returns the parts of a range that no piece has. */
  gaps(range: Range): Range[] {
    const gaps: Range[] = [];
    let at = range[0];
    for (const part of this.#within(range)) {
      gaps.push([at, part.start]);
      at = endOf(part);
    }
    gaps.push([at, range[1]]);
    return gaps.filter(([start, end]) => start < end);
  }

  /** Drops all bytes outside these ranges, which are sorted and do not overlap. */
  keepOnly(ranges: Range[]): void {
    const parts = ranges.flatMap((range) => this.#within(range));
    this.#pieces = [];
    this.size = 0;
    for (const { start, bytes } of parts) {
      // A view would keep its whole buffer alive, so a part of a buffer is copied.
      this.insert(start, bytes.length < bytes.buffer.byteLength ? new Uint8Array(bytes) : bytes);
    }
  }
}
