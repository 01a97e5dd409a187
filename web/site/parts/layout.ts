/** Places the nodes of a small diagram in rows, one for each level that has any. */

import type { Graph } from "bddarc";

export const COLUMN_WIDTH = 56;
export const ROW_HEIGHT = 58;
const SWEEPS = 6;

export interface Place {
  x: number;
  row: number;
}

export interface Layout {
  /** This has the place of each node that is drawn, by its index. */
  places: Map<number, Place>;
  /** This has the level of each row but the last, which holds the terminals. */
  levels: number[];
  width: number;
}

export function targetOf(edge: number): number {
  return edge >> 1;
}

export function layOut(graph: Graph, isDrawn: (edge: number) => boolean): Layout {
  const firstInner = graph.terminals.length;
  const levels = [...new Set(graph.nodes.map(([level]) => level))].sort((a, b) => a - b);
  const rows: number[][] = Array.from({ length: levels.length + 1 }, () => []);
  const places = new Map<number, Place>();
  const neighbours = new Map<number, number[]>();

  // A walk that takes the low edge first gives a good first order.
  const visit = (index: number) => {
    if (places.has(index)) {
      return;
    }
    const [level, ...edges] = graph.nodes[index - firstInner] ?? [];
    const row = level === undefined ? levels.length : levels.indexOf(level);
    places.set(index, { x: 0, row });
    neighbours.set(index, []);
    rows[row]?.push(index);
    for (const child of edges.filter(isDrawn).map(targetOf)) {
      visit(child);
      neighbours.get(index)?.push(child);
      neighbours.get(child)?.push(index);
    }
  };
  graph.roots.map(targetOf).forEach(visit);
  for (let inner = graph.nodes.length - 1; inner >= 0; inner--) {
    visit(firstInner + inner);
  }

  const width = COLUMN_WIDTH * Math.max(3, ...rows.map((row) => row.length));
  const xOf = (index: number) => (places.get(index) as Place).x;
  const spread = (row: number[]) => {
    const distance = Math.min(1.6 * COLUMN_WIDTH, width / row.length);
    row.forEach((index, position) => {
      (places.get(index) as Place).x = width / 2 + (position - (row.length - 1) / 2) * distance;
    });
  };
  rows.forEach(spread);

  // Each sweep sorts every row by the mean position of its nodes' neighbours, which uncrosses edges.
  const mean = (index: number) => {
    const xs = [index, ...(neighbours.get(index) ?? [])].map(xOf);
    return xs.reduce((sum, x) => sum + x) / xs.length;
  };
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const row of sweep % 2 === 0 ? rows : [...rows].reverse()) {
      const means = new Map(row.map((index) => [index, mean(index)]));
      spread(row.sort((a, b) => (means.get(a) as number) - (means.get(b) as number)));
    }
  }
  return { places, levels, width };
}
