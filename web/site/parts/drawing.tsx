/** The drawing of a small diagram. */

import type { Graph, Level } from "bddarc";
import { useState } from "preact/hooks";
import { visible } from "../text.js";
import { COLUMN_WIDTH, layOut, type Place, ROW_HEIGHT, targetOf } from "./layout.js";
import { Check, Scroll } from "./small.js";

const RADIUS = 11;
const TOP = 40;
/** A wide drawing shrinks this far to fit, and beyond that it scrolls. */
const MIN_SCALE = 0.7;
const CHARACTER_WIDTH = 7.5;
const MAX_LABEL_LENGTH = 22;
const MAX_NODE_LABEL_LENGTH = 6;
/** Above this many nodes, the edges to false are hidden at first, because they cross all others. */
const MAX_NODES_WITH_FALSE = 8;

interface DrawingProps {
  graph: Graph;
  levels: Map<number, Level>;
  rootNames: string[] | null;
}

function shortened(text: string, length: number): string {
  const characters = [...visible(text)];
  return characters.length > length
    ? `${characters.slice(0, length - 1).join("")}…`
    : visible(text);
}

function yOf(place: Place): number {
  return TOP + place.row * ROW_HEIGHT;
}

/** Draws an edge as a curve. One that skips rows bends aside, so that it misses their nodes. */
function Edge({ from, to, side, edge }: { from: Place; to: Place; side: number; edge: number }) {
  const direction = side === 0 ? -1 : 1;
  const skipped = to.row - from.row - 1;
  const isSteep = Math.abs(to.x - from.x) < COLUMN_WIDTH * skipped;
  const bend = direction * (skipped > 0 && isSteep ? Math.min(30 + 8 * skipped, 70) : 7);
  const [x0, y0, x1, y1] = [from.x, yOf(from), to.x, yOf(to)];
  const third = (y1 - y0) / 3;
  const path = `M${x0} ${y0}C${x0 + bend} ${y0 + third} ${x1 + bend} ${y1 - third} ${x1} ${y1}`;
  return (
    <>
      <path class={side === 0 ? "edge low" : "edge high"} d={path} />
      {edge % 2 === 1 && (
        <circle class="complement" cx={(x0 + x1) / 2 + 0.75 * bend} cy={(y0 + y1) / 2} r={3.5} />
      )}
    </>
  );
}

export function Drawing({ graph, levels, rootNames }: DrawingProps) {
  const [showsFalse, setShowsFalse] = useState(graph.nodes.length <= MAX_NODES_WITH_FALSE);
  const isFalse = (edge: number) => graph.terminals[targetOf(edge)] === (edge % 2 === 1);
  const isDrawn = (edge: number) => showsFalse || !isFalse(edge);
  const layout = layOut(graph, isDrawn);
  const placeOf = (index: number) => layout.places.get(index) as Place;

  const labels = layout.levels.map((level) => {
    const { name, variable } = levels.get(level) as Level;
    return shortened(name ?? `x${variable}`, MAX_LABEL_LENGTH);
  });
  const left = 24 + CHARACTER_WIDTH * Math.max(0, ...labels.map((label) => label.length));
  const width = left + layout.width + 16;
  const height = TOP + layout.levels.length * ROW_HEIGHT + 2 * RADIUS;
  const allEdges = [...graph.roots, ...graph.nodes.flatMap(([, ...edges]) => edges)];
  const hasMarks = allEdges.some((edge) => edge % 2 === 1 && isDrawn(edge));

  const rootLabels = new Map<number, string[]>();
  graph.roots.forEach((root, position) => {
    const name = rootNames?.[position] ?? (graph.roots.length > 1 ? `#${position}` : "root");
    const label = (root % 2 === 1 ? "¬" : "") + shortened(name, MAX_NODE_LABEL_LENGTH + 2);
    rootLabels.set(targetOf(root), [...(rootLabels.get(targetOf(root)) ?? []), label]);
  });

  return (
    <figure class="drawing">
      <Scroll label="Drawing of the diagram">
        <svg
          width={width}
          height={height}
          style={{ minWidth: `${MIN_SCALE * width}px` }}
          viewBox={`${-left} 0 ${width} ${height}`}
          role="img"
        >
          <title>{`A diagram with ${graph.nodes.length} inner nodes`}</title>
          {labels.map((label, row) => (
            <g key={row} transform={`translate(0 ${TOP + row * ROW_HEIGHT})`}>
              <line class="grid" x1={-8} x2={layout.width} />
              <text x={-16} y={4} text-anchor="end">
                {label}
              </text>
            </g>
          ))}
          {graph.nodes.map(([, ...edges], inner) => {
            const from = placeOf(graph.terminals.length + inner);
            return edges.map(
              (edge, side) =>
                isDrawn(edge) && (
                  <Edge
                    key={side}
                    from={from}
                    to={placeOf(targetOf(edge))}
                    side={side}
                    edge={edge}
                  />
                ),
            );
          })}
          {[...layout.places].map(([index, place]) => (
            <g key={index} transform={`translate(${place.x} ${yOf(place)})`}>
              <Node terminal={graph.terminals[index]} />
              {rootLabels.has(index) && (
                <text class="root" y={-RADIUS - 8} text-anchor="middle">
                  {rootLabels.get(index)?.join(", ")}
                </text>
              )}
            </g>
          ))}
        </svg>
      </Scroll>
      <figcaption>
        <span>
          A solid edge is taken if the variable is true, and a dashed one if it is false.
          {hasMarks && " A dot on an edge complements it."}
        </span>
        {allEdges.some(isFalse) && (
          <Check label="Show the edges to 0" isChecked={showsFalse} onChange={setShowsFalse} />
        )}
      </figcaption>
    </figure>
  );
}

function Node({ terminal }: { terminal: boolean | string | undefined }) {
  if (terminal === undefined) {
    return <circle class="node" r={RADIUS} />;
  }
  const full = typeof terminal === "string" ? terminal : String(Number(terminal));
  const text = shortened(full, MAX_NODE_LABEL_LENGTH);
  const width = Math.max(2 * RADIUS + 4, CHARACTER_WIDTH * text.length + 8);
  return (
    <>
      <title>{visible(full)}</title>
      <rect class="terminal" x={-width / 2} y={-RADIUS - 2} width={width} height={26} rx={5} />
      <text class="value" y={4} text-anchor="middle">
        {text}
      </text>
    </>
  );
}
