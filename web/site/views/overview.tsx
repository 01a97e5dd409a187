/** The facts of an entry, the plot of its levels and its drawing. */

import type { Entry, Facts } from "bddarc";
import type { ComponentChildren } from "preact";
import { Drawing } from "../parts/drawing.js";
import { Plot, type Point } from "../parts/plots.js";
import { Count, Scroll, Select, Stat } from "../parts/small.js";
import { Notes, Status } from "../parts/status.js";
import { href, replaceRoute } from "../route.js";
import { useTask } from "../task.js";
import { counted, dateOf, grouped, size, visible } from "../text.js";
import type { Bar } from "../worker/look.js";
import { RootSelect, type TabProps } from "./entry.js";

const KIND_NAMES = {
  bdd: "BDD",
  zdd: "ZDD",
  "multi-terminal": "Multi-terminal diagram",
  unstated: "Not stated",
};

function pointOf({ first, count, widest }: Bar): Point {
  const place =
    count === 1 ? `Level ${first}` : `Widest of levels ${first} to ${first + count - 1}`;
  const variable = widest.name === null ? `variable ${widest.variable}` : visible(widest.name);
  const detail = `${place}: ${variable}, ${counted(widest.nodes, "node")}`;
  return { value: widest.nodes, label: grouped(first), detail };
}

export function Overview({ subject, entry, route }: TabProps) {
  const task = useTask("overview", { ...subject, root: undefined });
  if (task.value === undefined) {
    return (
      <>
        <Status task={task} doing="Decoding the diagram" />
        {task.failure && <FactsCard title="File" rows={fileRows(entry)} />}
      </>
    );
  }
  const { facts, bars, drawing, warnings } = task.value;
  const solutions = facts.solutions?.[route.root ?? 0];
  const isKindOpen = ["assumed", "stated"].includes(facts.kind_source) || facts.kind === "unstated";
  const kinds: [string, string][] = Object.entries(KIND_NAMES).filter(([kind]) => {
    return ["bdd", "zdd", facts.kind].includes(kind);
  });
  return (
    <>
      <Notes notes={warnings} />
      {(facts.roots > 1 || isKindOpen) && (
        <div class="toolbar">
          <RootSelect facts={facts} route={route} />
          {isKindOpen && (
            <Select
              label="The file does not say its kind. Read it as"
              value={facts.kind as string}
              options={kinds}
              onChange={(kind) => replaceRoute({ ...route, kind })}
            />
          )}
        </div>
      )}
      <dl class="card stats">
        {solutions !== undefined && (
          <Stat label={facts.kind === "zdd" ? "Sets" : "Solutions"}>
            <Count digits={solutions} />
          </Stat>
        )}
        <Stat label="Nodes">{grouped(facts.nodes)}</Stat>
        <Stat label="Variables">{grouped(facts.variables)}</Stat>
        <Stat label={entry.stored === entry.size ? "Size" : "Stored in"}>{size(entry.stored)}</Stat>
      </dl>
      {drawing && (
        <section class="card">
          <h2>Drawing</h2>
          <Drawing {...drawing} rootNames={facts.root_names} />
        </section>
      )}
      {facts.widest_level && (
        <section class="card">
          <h2>Nodes on each level</h2>
          <Plot
            kind="bars"
            label={`Nodes on each level. The widest has ${grouped(facts.widest_level.nodes)}.`}
            caption="The top level is on the left. Point at a bar to see its variable."
            points={bars.map(pointOf)}
          />
          {!drawing && (
            <p class="muted small">
              This diagram is too large to draw here. Viewers such as OxiDD-vis can draw it from a{" "}
              <a href={href({ ...route, view: "download" })}>download as DDDMP</a>.
            </p>
          )}
        </section>
      )}
      <div class="columns">
        <FactsCard title="Diagram" rows={diagramRows(facts)} />
        <FactsCard title="File" rows={fileRows(entry)} />
      </div>
    </>
  );
}

/** Shows an entry that is no diagram. */
export function PlainOverview({ subject, entry }: TabProps) {
  const preview = useTask("preview", subject);
  return (
    <>
      <Status task={preview} doing="Reading the file" />
      {preview.value && (
        <section class="card">
          <h2>{preview.value.isCut ? "Start of the file" : "Content"}</h2>
          <Scroll label="Text of the file">
            <pre>{preview.value.text}</pre>
          </Scroll>
        </section>
      )}
      <FactsCard title="File" rows={fileRows(entry)} />
    </>
  );
}

/** A row without a value is left out. */
type Row = [label: string, value: ComponentChildren];

function diagramRows(facts: Facts): Row[] {
  const widest = facts.widest_level;
  return [
    ["Kind", KIND_NAMES[facts.kind]],
    ["Format", facts.format],
    ["Roots", grouped(facts.roots)],
    ["Variables tested", `${grouped(facts.support)} of ${grouped(facts.variables)}`],
    ["Widest level", widest && `${counted(widest.nodes, "node")} on level ${widest.level}`],
    ["Fingerprint", facts.fingerprint && <code key="code">{facts.fingerprint}</code>],
  ];
}

function fileRows(entry: Entry): Row[] {
  const bytes = counted(entry.size, "byte");
  const ratio = entry.size / entry.stored;
  const gain = ratio >= 1.1 ? `, ${ratio.toFixed(ratio < 10 ? 1 : 0)} times smaller` : "";
  return [
    [entry.added === null ? "Modified" : "Added", dateOf(entry, true)],
    ["Size", entry.size < 1024 ? bytes : `${size(entry.size)} (${bytes})`],
    ["Stored", entry.codec && size(entry.stored) + gain],
    [
      "Codec",
      entry.codec && visible(entry.codec) + (entry.base ? ", against an earlier file" : ""),
    ],
    ["Plain bytes", entry.reason && visible(entry.reason)],
    ["Canonical", entry.canonical && "Its node ids and node order were dropped"],
    ["SHA-256", entry.sha256 && <code key="code">{entry.sha256}</code>],
  ];
}

function FactsCard({ title, rows }: { title: string; rows: Row[] }) {
  return (
    <section class="card">
      <h2>{title}</h2>
      <dl class="facts">
        {rows.map(
          ([label, value]) =>
            value && (
              <div key={label}>
                <dt>{label}</dt>
                <dd>{value}</dd>
              </div>
            ),
        )}
      </dl>
    </section>
  );
}
