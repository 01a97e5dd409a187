// Names the functions of a WebAssembly module so that similar ones sort next to each other.
//
// gzip finds repetitions only within 32 KiB, and the copies of a generic function lie far apart.
// wasm-opt can sort functions by name, so this appends a section of names to a module without one.

import { appendFileSync, readFileSync } from "node:fs";

const CODE_SECTION = 10;
/** Two functions are similar if they share many runs of this many bytes. */
const RUN_LENGTH = 6;
/** A run that more functions have is in gzip's window anyway. */
const MAX_OWNERS = 200;
/** The weight of a function fades over about this many bytes, as it leaves gzip's window. */
const FADING_LENGTH = 12_000;

function functionBodies(module) {
  let at = 8;
  const number = () => {
    let value = 0;
    for (let shift = 0; shift === 0 || module[at - 1] >= 0x80; shift += 7) {
      value |= (module[at++] & 0x7f) << shift;
    }
    return value;
  };
  const sized = () => {
    const length = number();
    at += length;
    return module.subarray(at - length, at);
  };
  while (module[at++] !== CODE_SECTION) {
    sized();
  }
  number();
  return Array.from({ length: number() }, sized);
}

/** Returns the functions' positions, each followed by the one most like those just before it. */
function similarOrder(bodies) {
  const owners = new Map();
  const runsOf = bodies.map((body, position) => {
    const runs = new Set();
    for (let at = 0; at + RUN_LENGTH <= body.length; at++) {
      runs.add(body.readUIntLE(at, RUN_LENGTH));
    }
    for (const run of runs) {
      owners.set(run, owners.get(run) ?? []);
      owners.get(run).push(position);
    }
    return runs;
  });

  const shared = new Float64Array(bodies.length);
  const likeness = (position) => shared[position] / (bodies[position].length + 20);
  const left = new Set(bodies.keys());
  const order = [];
  while (left.size > 0) {
    const next = [...left].reduce((a, b) => (likeness(b) > likeness(a) ? b : a));
    left.delete(next);
    order.push(next);
    const fading = Math.exp(-bodies[next].length / FADING_LENGTH);
    for (const position of left) {
      shared[position] *= fading;
    }
    for (const run of runsOf[next]) {
      const others = owners.get(run);
      for (const position of others.length < MAX_OWNERS ? others : []) {
        shared[position] += 1 / others.length;
      }
    }
  }
  return order;
}

function encodedNumber(value) {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...encodedNumber(value >>> 7)];
}

function withLength(bytes) {
  return encodedNumber(bytes.length).concat([...bytes]);
}

const path = process.argv[2];
const module = readFileSync(path);
// All of the module's imports are functions, and they have the first indices.
const imports = WebAssembly.Module.imports(new WebAssembly.Module(module)).length;
const names = [];
similarOrder(functionBodies(module)).forEach((position, rank) => {
  const name = Buffer.from(String(rank).padStart(6, "0"));
  names[position] = encodedNumber(imports + position).concat(withLength(name));
});
const ofFunctions = [1].concat(withLength(encodedNumber(names.length).concat(names.flat())));
const section = [0].concat(withLength(withLength(Buffer.from("name")).concat(ofFunctions)));
appendFileSync(path, Buffer.from(section));
