/** What the page shows of one entry, and its downloads. */

import {
  BddarcError,
  type ConvertOptions,
  type Level,
  type TargetFormat,
  type TaskOptions,
} from "bddarc";
import type { Subject } from "../protocol.js";
import { archiveOf, decode, diagramOf, factsOf, nameOf, rootOf } from "./opened.js";

/** A larger diagram is not drawn, because nobody could follow its edges. */
const MAX_DRAWN_NODES = 120;
const MAX_DRAWN_ROOTS = 24;
/** With more levels than this, each bar of the plot stands for several. */
const MAX_BARS = 240;
const MAX_PREVIEWED_FILE = 4 << 20;
const PREVIEW_LENGTH = 16 << 10;

/** A bar of the plot of level widths. It shows the widest of `count` levels from `first` on. */
export interface Bar {
  first: number;
  count: number;
  widest: Level;
}

export async function entry(subject: Subject, task: TaskOptions) {
  const archive = await archiveOf(subject.file, task);
  return archive.entry(nameOf(subject), { ...task, version: subject.version });
}

export async function versions(subject: Subject, task: TaskOptions) {
  return (await archiveOf(subject.file, task)).versions(nameOf(subject), task);
}

export async function facts(subject: Subject, task: TaskOptions) {
  return factsOf(await diagramOf(subject, task));
}

export async function overview(subject: Subject, task: TaskOptions) {
  const diagram = await diagramOf(subject, task);
  const facts = await factsOf(diagram);
  const levels = await diagram.levels();
  const bars: Bar[] = [];
  const step = Math.ceil(levels.length / MAX_BARS);
  for (let first = 0; first < levels.length; first += step) {
    const group = levels.slice(first, first + step);
    const widest = group.reduce((a, b) => (b.nodes > a.nodes ? b : a));
    bars.push({ first, count: group.length, widest });
  }
  const isSmall = facts.nodes <= MAX_DRAWN_NODES && facts.roots <= MAX_DRAWN_ROOTS;
  const graph = isSmall ? await diagram.graph() : undefined;
  const drawnLevels = new Map(graph?.nodes.map(([level]) => [level, levels[level] as Level]));
  const drawing = graph && { graph, levels: drawnLevels };
  return { facts, bars, drawing, warnings: diagram.warnings };
}

/** Returns the start of a file if it is text, and else null. */
export async function preview(subject: Subject, task: TaskOptions) {
  const found = await entry(subject, task);
  if (found.size > MAX_PREVIEWED_FILE) {
    return null;
  }
  const bytes = await (await archiveOf(subject.file, task)).read(found, task);
  const start = bytes.subarray(0, PREVIEW_LENGTH);
  const isCut = start.length < bytes.length;
  return start.includes(0) ? null : { text: new TextDecoder().decode(start), isCut };
}

/** Counts one version for the plot of a history. A count is null if there is no such thing. */
export async function tally(subject: Subject, task: TaskOptions) {
  try {
    const diagram = await decode({ ...subject, names: undefined }, task);
    try {
      const { nodes, solutions } = await diagram.facts();
      return { nodes, solutions: solutions?.[subject.root ?? 0] ?? null };
    } finally {
      diagram.close();
    }
  } catch (error) {
    if (error instanceof BddarcError && error.code === "not-a-diagram") {
      return { nodes: null, solutions: null };
    }
    throw error;
  }
}

export async function download(subject: Subject, task: TaskOptions) {
  const archive = await archiveOf(subject.file, task);
  return new Blob([await archive.read(nameOf(subject), { ...task, version: subject.version })]);
}

interface Conversion {
  subject: Subject;
  format: TargetFormat;
  options: ConvertOptions;
}

/** Converts the chosen root, or all roots if the subject has none. */
export async function convert({ subject, format, options }: Conversion, task: TaskOptions) {
  const diagram = await diagramOf(subject, task);
  const root = subject.root === undefined ? {} : rootOf(subject);
  const { bytes, warnings } = await diagram.convert(format, { ...options, ...root });
  return { blob: new Blob([bytes]), warnings };
}
