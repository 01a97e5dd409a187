/** The listing of an archive. It stays in the worker, and the page gets one page of it at a time. */

import type { Archive, Entry, TaskOptions } from "bddarc";
import type { FileRef } from "../protocol.js";
import { archiveOf, memoized } from "./opened.js";

export type Order = "name" | "date" | "nodes" | "size";

interface Row {
  latest: Entry;
  versions: number;
  /** This has the name and the tags of all versions, in lower case. */
  text: string;
}

/** Every order but that by name puts the highest value first. */
const SORT_KEYS = {
  date: (entry: Entry) => entry.added ?? entry.mtime ?? 0,
  nodes: (entry: Entry) => entry.nodes ?? -1,
  size: (entry: Entry) => entry.size,
};

const listingOf = memoized(async (archive: Archive, task) => {
  const entries = await archive.entries({ ...task, allVersions: true });
  const rows: Row[] = [];
  let size = 0;
  for (const entry of entries) {
    let row = rows[rows.length - 1];
    if (row?.latest.name !== entry.name || row.latest.name_hex !== entry.name_hex) {
      row = { latest: entry, versions: 0, text: entry.name.toLowerCase() };
      rows.push(row);
    }
    row.latest = entry;
    row.versions += 1;
    for (const [key, value] of Object.entries(entry.tags)) {
      row.text += `\n${key}=${value}`.toLowerCase();
    }
    size += entry.size;
  }
  return { rows, versions: entries.length, size, sorted: new Map<Order, Row[]>([["name", rows]]) };
});

export async function open(file: FileRef, task: TaskOptions) {
  const { name, kind, size } = await archiveOf(file, task);
  return { name, kind, size };
}

export async function summary(file: FileRef, task: TaskOptions) {
  const { rows, versions, size } = await listingOf(await archiveOf(file, task), task);
  return { names: rows.length, versions, size };
}

interface Search {
  file: FileRef;
  query: string;
  order: Order;
  page: number;
  pageLength: number;
}

export async function search({ file, query, order, page, pageLength }: Search, task: TaskOptions) {
  const { rows, sorted } = await listingOf(await archiveOf(file, task), task);
  if (order !== "name" && !sorted.has(order)) {
    const key = SORT_KEYS[order];
    const byKey = (a: Row, b: Row) => key(b.latest) - key(a.latest);
    sorted.set(order, [...rows].sort(byKey));
  }
  const words = query.toLowerCase().split(/[\s*]+/);
  const matches = (row: Row) => words.every((word) => row.text.includes(word));
  const found = (sorted.get(order) ?? rows).filter(matches);
  const lastPage = Math.max(0, Math.ceil(found.length / pageLength) - 1);
  const start = Math.min(page, lastPage) * pageLength;
  const shown = found.slice(start, start + pageLength);
  return {
    total: found.length,
    start,
    rows: shown.map(({ latest, versions }) => ({ latest, versions })),
  };
}
