/** The versions of an entry, with plots of their nodes and solutions. */

import type { Entry } from "bddarc";
import { useEffect, useState } from "preact/hooks";
import { Plot } from "../parts/plots.js";
import { Tags, useFirst } from "../parts/small.js";
import { Status } from "../parts/status.js";
import type { Result } from "../protocol.js";
import { href } from "../route.js";
import { useTask } from "../task.js";
import { dateOf, grouped, log10, shortCount, size } from "../text.js";
import { mayBeDiagram, type TabProps } from "./entry.js";

/** Each count needs its version decoded, so a longer history is counted at even intervals. */
const MAX_COUNTED = 100;
const ROWS_AT_ONCE = 100;
/** Counts with more digits, or that differ by more powers of ten, get a logarithmic axis. */
const MAX_LINEAR_DIGITS = 15;
const MAX_LINEAR_SPAN = 2;

type Tallies = Map<number, Result<"tally">>;

function evenlyChosen<T>(items: T[], count: number): T[] {
  if (items.length <= count) {
    return items;
  }
  const step = (items.length - 1) / (count - 1);
  return Array.from({ length: count }, (_, number) => items[Math.round(number * step)] as T);
}

export function History(props: TabProps) {
  const versions = props.versions.value;
  if (versions === undefined) {
    return <Status task={props.versions} doing="Reading the versions" />;
  }
  return <Versions {...props} all={versions} />;
}

function Versions({ subject, entry, route, all }: TabProps & { all: Entry[] }) {
  const plotted = evenlyChosen(all.filter(mayBeDiagram), MAX_COUNTED);
  const [tallies, setTallies] = useState<Tallies>(new Map());
  // The oldest comes first, because a version is often coded against the one before it.
  const next = plotted.find(({ version }) => !tallies.has(version));
  const counting = useTask("tally", next && { ...subject, version: next.version });
  useEffect(() => {
    if (next !== undefined && counting.value !== undefined) {
      setTallies(new Map(tallies).set(next.version, counting.value));
    }
  }, [counting.value]);
  const { limit, more } = useFirst(ROWS_AT_ONCE);

  const nodesOf = (it: Entry) => it.nodes ?? tallies.get(it.version)?.nodes ?? undefined;
  const solutionsOf = (it: Entry) => tallies.get(it.version)?.solutions ?? undefined;
  const progress = { ...counting, isPending: next !== undefined && !counting.failure };
  return (
    <>
      {plotted.length > 0 && (
        <div class="columns">
          <section class="card">
            <h2>Nodes</h2>
            <Plot
              kind="line"
              label="Nodes in each version"
              caption="By version"
              points={plotted.map((it) => ({
                value: nodesOf(it),
                label: String(it.version),
                detail: `Version ${it.version}: ${grouped(nodesOf(it) ?? 0)} nodes`,
              }))}
            />
          </section>
          <section class="card">
            <h2>Solutions</h2>
            <SolutionsPlot versions={plotted} solutionsOf={solutionsOf} />
          </section>
        </div>
      )}
      {all.length > MAX_COUNTED && plotted.length === MAX_COUNTED && (
        <p class="muted small">The plots show {MAX_COUNTED} versions, at even intervals.</p>
      )}
      <Status task={progress} doing={`Counting version ${tallies.size + 1} of ${plotted.length}`} />
      <div class="card flush">
        <table class="entries">
          <thead>
            <tr>
              <th>Version</th>
              <th>Added</th>
              <th class="number">Nodes</th>
              <th class="number">Solutions</th>
              <th class="number">Size</th>
              <th class="number">Stored</th>
            </tr>
          </thead>
          <tbody>
            {all
              .slice(-limit)
              .reverse()
              .map((it) => (
                <tr key={it.version} class={it.version === entry.version ? "current" : ""}>
                  <th scope="row">
                    <a href={href({ ...route, view: undefined, version: it.version })}>
                      Version {it.version}
                    </a>
                    <Tags tags={it.tags} />
                  </th>
                  <td>{dateOf(it, true)}</td>
                  <td class="number" data-unit="nodes">
                    {nodesOf(it)?.toLocaleString("en")}
                  </td>
                  <td class="number" data-unit="solutions">
                    {solutionsOf(it) && shortCount(solutionsOf(it) as string)}
                  </td>
                  <td class="number">{size(it.size)}</td>
                  <td class="number" data-unit="stored">
                    {size(it.stored)}
                  </td>
                </tr>
              ))}
          </tbody>
        </table>
      </div>
      {more(all.length)}
    </>
  );
}

interface SolutionsPlotProps {
  versions: Entry[];
  solutionsOf(entry: Entry): string | undefined;
}

function SolutionsPlot({ versions, solutionsOf }: SolutionsPlotProps) {
  const counts = versions.map(solutionsOf);
  const logarithms = counts.flatMap((count) => (count && count !== "0" ? [log10(count)] : []));
  const highest = Math.max(...logarithms);
  const isLogarithmic =
    highest > MAX_LINEAR_DIGITS || highest - Math.min(...logarithms) > MAX_LINEAR_SPAN;
  const heightOf = (count: string) => {
    if (!isLogarithmic) {
      return Number(count);
    }
    return count === "0" ? undefined : log10(count);
  };
  const points = versions.map(({ version }, position) => {
    const count = counts[position];
    return {
      value: count === undefined ? undefined : heightOf(count),
      label: String(version),
      detail: `Version ${version}: ${count ? `${shortCount(count)} solutions` : "no count"}`,
    };
  });
  const caption = isLogarithmic ? "By version, on a logarithmic scale" : "By version";
  return (
    <Plot kind="line" label="Solutions of each version" {...{ caption, points, isLogarithmic }} />
  );
}
