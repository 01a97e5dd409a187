// Files for the tests and the benchmark, and the bddarc command that writes archives of them.

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** Returns the path of a file in the repository. */
export function project(path) {
  return fileURLToPath(new URL(`../../../${path}`, import.meta.url));
}

export function sha256(bytes) {
  return createHash("sha256").update(bytes).digest("hex");
}

/** A temporary folder, in which the command runs. */
export class Folder {
  root = mkdtempSync(join(tmpdir(), "bddarc-web-"));

  constructor(command = process.env.BDDARC ?? project("target/web/native/debug/bddarc")) {
    this.command = resolve(command);
    process.on("exit", () => rmSync(this.root, { recursive: true, force: true }));
  }

  path(name) {
    return join(this.root, name);
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  read(name) {
    return readFileSync(this.path(name));
  }

  /** Runs the command with the words of `line` and then `more`, and returns its output. */
  run(line, ...more) {
    const options = { cwd: this.root, maxBuffer: 1 << 30, stdio: ["ignore", "pipe", "pipe"] };
    return execFileSync(this.command, [...line.split(" "), ...more], options);
  }

  /** Returns what the command prints in JSON. `diff` does that with a status other than 0. */
  json(line, ...more) {
    const options = { cwd: this.root, maxBuffer: 1 << 30 };
    return JSON.parse(spawnSync(this.command, [...line.split(" "), ...more], options).stdout);
  }

  /** Writes a copy of a file in which the bytes of a range are inverted. */
  damage(name, copy, start, length) {
    const bytes = this.read(name);
    for (let at = start; at < start + length; at++) {
      bytes[at] ^= 0xff;
    }
    return this.write(copy, bytes);
  }
}

/** Returns a function that gives the same numbers below `bound` for the same seed. */
export function randomNumbers(seed) {
  let state = seed;
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

/** Returns bytes that no codec can compress. */
export function noise(length, seed) {
  return createHash("shake256", { outputLength: length }).update(String(seed)).digest();
}

/**
 * Returns a BuDDy file of a random diagram. Files that differ only in `variant` share all but one
 * node, so that one can be the base of another.
 */
export function randomBuddyFile({ levels, width, variant = 0 }) {
  const random = randomNumbers(1);
  const lines = [];
  let below = [0, 1];
  for (let level = levels - 1; level >= 0; level--) {
    const count = Math.min(width, 2 ** level, 2 * below.length);
    const row = [];
    for (let place = 0; place < count; place++) {
      // The edges reach every node of the level below, so that none is lost.
      const low = (count < below.length ? 2 * place : place) % below.length;
      const isVaried = level === levels >> 1 && place === 0;
      const step = count < below.length ? 0 : random(below.length - 1) + (isVaried ? variant : 0);
      const high = (low + 1 + (step % (below.length - 1))) % below.length;
      row.push(lines.length + 2);
      lines.push(`${lines.length + 2} ${level} ${below[low]} ${below[high]}\n`);
    }
    below = row;
  }
  const order = Array.from({ length: levels }, (_, level) => `${level} `).join("");
  return `${lines.length} ${levels}\n${order}\n${lines.join("")}`;
}

/** Adds `count` small diagrams with distinct contents to an archive, and returns their names. */
export function addMany(folder, archive, count) {
  const names = [];
  for (let number = 0; number < count; number++) {
    const name = `runs/${String(Math.floor(number / 1000)).padStart(3, "0")}/job-${number}.bdd`;
    folder.write(name, `2 2\n0 1 \n${number + 2} 1 0 1\n${number + 3} 0 0 ${number + 2}\n`);
    names.push(name);
  }
  folder.run(`add --quiet --codec fast --alone ${archive} runs`);
  rmSync(folder.path("runs"), { recursive: true });
  return names;
}
