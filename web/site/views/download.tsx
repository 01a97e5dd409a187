/** Downloads of an entry, as it was stored or in another format. */

import type { ConvertOptions, TargetFormat } from "bddarc";
import { useEffect, useState } from "preact/hooks";
import { Check, Select } from "../parts/small.js";
import { Notes, Status } from "../parts/status.js";
import type { Arguments } from "../protocol.js";
import { save } from "../save.js";
import { useTask } from "../task.js";
import { baseName, size, visible } from "../text.js";
import { rootOptions, type TabProps } from "./entry.js";

const FORMATS: Record<TargetFormat, [text: string, ending: string]> = {
  dddmp: ["DDDMP text (CUDD, OxiDD, dd)", "dddmp"],
  "dddmp-binary": ["DDDMP binary (CUDD, OxiDD)", "dddmp"],
  buddy: ["BuDDy and JavaBDD", "bdd"],
  "lib-bdd": ["biodivine-lib-bdd text", "bdd"],
  "lib-bdd-bytes": ["biodivine-lib-bdd bytes", "bdd"],
  "dd-json": ["JSON of dd", "json"],
  sylvan: ["Sylvan", "bdd"],
  graphillion: ["Graphillion", "zdd"],
  dot: ["Graphviz", "dot"],
};
const FORMAT_OPTIONS = Object.entries(FORMATS).map(([format, [text]]) => {
  return [format, text] as [TargetFormat, string];
});
const TOOLS: [ConvertOptions["tool"], string][] = [
  [undefined, "Any"],
  ["cudd", "CUDD"],
  ["oxidd", "OxiDD"],
  ["dd", "dd"],
];

export function Download(props: TabProps) {
  // A finished download belongs to its version, and must not start again for another.
  return (
    <div class="columns" key={props.entry.version}>
      <Original {...props} />
      {props.isDiagram && <Conversion {...props} />}
    </div>
  );
}

function Original({ subject, entry }: TabProps) {
  const [isAsked, setIsAsked] = useState(false);
  const task = useTask("download", isAsked ? subject : undefined);
  const name = baseName(entry.name);
  useEffect(() => task.value && save(task.value, name), [task.value]);
  return (
    <section class="card form">
      <h2>As it was stored</h2>
      <p class="muted">
        {entry.canonical
          ? "This is the same diagram in the same format, with new node ids."
          : "These are the exact bytes of the file."}{" "}
        {entry.codec !== null && "They are checked against their SHA-256 before they are saved."}
      </p>
      <div class="actions">
        <button
          type="button"
          class="primary"
          onClick={isAsked ? task.retry : () => setIsAsked(true)}
        >
          Download {visible(name)} ({size(entry.size)})
        </button>
      </div>
      <Status task={task} doing="Decoding the file" />
      {task.value && <p role="status">The download has started.</p>}
    </section>
  );
}

function Conversion({ subject, entry }: TabProps) {
  const [format, setFormat] = useState<TargetFormat>("dddmp");
  const [root, setRoot] = useState<number>();
  const [tool, setTool] = useState<ConvertOptions["tool"]>();
  const [renumber, setRenumber] = useState(false);
  const [asked, setAsked] = useState<Arguments<"convert">>();
  const task = useTask("convert", asked);
  // The roots matter only once a format has refused them, and finding them takes a decoding.
  const [isRefused, setIsRefused] = useState(false);
  const facts = useTask("facts", isRefused ? subject : undefined).value;
  useEffect(() => {
    if (task.failure?.code === "cannot-convert") {
      setIsRefused(true);
    }
    if (task.value && asked) {
      const stem = baseName(entry.name).replace(/(.)\.[^.]*$/, "$1");
      save(task.value.blob, `${stem}.${FORMATS[asked.format][1]}`);
    }
  }, [task.value, task.failure]);

  const start = () => {
    const options = { renumber, tool: format.startsWith("dddmp") ? tool : undefined };
    setAsked({ subject: { ...subject, root }, format, options });
    task.retry();
  };
  return (
    <section class="card form">
      <h2>In another format</h2>
      <p class="muted">This is the same function, written for another tool.</p>
      <Select label="Format" value={format} options={FORMAT_OPTIONS} onChange={setFormat} />
      {format.startsWith("dddmp") && (
        <Select label="For the tool" value={tool} options={TOOLS} onChange={setTool} />
      )}
      {facts && facts.roots > 1 && (
        <Select
          label="Root"
          value={root}
          options={[[undefined, "All roots"], ...rootOptions(facts)]}
          onChange={setRoot}
        />
      )}
      <Check label="Renumber the variables by level" isChecked={renumber} onChange={setRenumber} />
      <div class="actions">
        <button type="button" onClick={start}>
          Convert and download
        </button>
      </div>
      <Status task={task} doing="Converting the diagram" />
      {task.value && <p role="status">The download has started.</p>}
      <Notes notes={task.value?.warnings ?? []} />
    </section>
  );
}
