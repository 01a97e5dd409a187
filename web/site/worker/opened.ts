/** The file and the diagrams that the worker keeps between requests. */

import { type Archive, type Diagram, type EntryLike, open, type TaskOptions } from "bddarc";
import { type FileRef, type Subject, subjectKey } from "../protocol.js";

/** A comparison needs two diagrams at once. */
const MAX_DIAGRAMS = 2;

let current: { id: number; archive: Archive } | undefined;
/** The least recently used comes first. */
const diagrams = new Map<string, Diagram>();

export function currentWarnings(): string[] {
  return current?.archive.warnings ?? [];
}

function keepDiagrams(count: number): void {
  for (const [key, diagram] of diagrams) {
    if (diagrams.size > count) {
      diagram.close();
      diagrams.delete(key);
    }
  }
}

export async function archiveOf(file: FileRef, task: TaskOptions): Promise<Archive> {
  if (current?.id !== file.id) {
    keepDiagrams(0);
    current?.archive.close();
    current = undefined;
    current = { id: file.id, archive: await open(file.source, { ...task, memory: file.memory }) };
  }
  return current.archive;
}

export function nameOf({ name, hex }: Subject): EntryLike | undefined {
  const bytes = hex?.match(/../g)?.map((digits) => Number.parseInt(digits, 16));
  return bytes ? new Uint8Array(bytes) : name;
}

/** Decodes a diagram that the caller has to close. */
export async function decode(subject: Subject, task: TaskOptions): Promise<Diagram> {
  const archive = await archiveOf(subject.file, task);
  const names = subject.names && new Uint8Array(await subject.names.arrayBuffer());
  const { version, kind } = subject;
  return archive.diagram(nameOf(subject), { ...task, version, kind, names });
}

export async function diagramOf(subject: Subject, task: TaskOptions): Promise<Diagram> {
  const key = subjectKey(subject);
  let diagram = diagrams.get(key);
  diagrams.delete(key);
  if (diagram === undefined) {
    keepDiagrams(MAX_DIAGRAMS - 1);
    diagram = await decode(subject, task);
  }
  diagrams.set(key, diagram);
  return diagram;
}

/** Returns a function that computes a value once for each key, and keeps it as long as the key. */
export function memoized<K extends object, V>(compute: (key: K, task: TaskOptions) => Promise<V>) {
  const known = new WeakMap<K, V>();
  return async (key: K, task: TaskOptions = {}): Promise<V> => {
    const value = known.get(key) ?? (await compute(key, task));
    known.set(key, value);
    return value;
  };
}

export const factsOf = memoized((diagram: Diagram) => diagram.facts());

/** Returns the chosen root as the queries take it. The default is the first. */
export function rootOf(subject: Subject) {
  // The queries try a root's name first, and no name has a plus sign in front of a number.
  return { root: `+${subject.root ?? 0}` };
}
