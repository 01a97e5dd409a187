/** Two versions, compared as `bddarc diff --explain` compares them. */

import { useState } from "preact/hooks";
import { Count, Select, Stat, useFirst } from "../parts/small.js";
import { Status } from "../parts/status.js";
import type { Result } from "../protocol.js";
import { replaceRoute } from "../route.js";
import { useTask } from "../task.js";
import { counted, visible } from "../text.js";
import type { Example } from "../worker/compare.js";
import { type TabProps, versionOptions } from "./entry.js";

const ITEMS_AT_ONCE = 60;
const ROOTS_AT_ONCE = 10;
const EFFORT_FACTOR = 10;
const MISSING: ["free" | "false", string][] = [
  ["free", "free"],
  ["false", "false"],
];

type Root = Result<"compare">["roots"][number];

/** The numbers of the two versions. */
interface Pair {
  from: number;
  to: number;
}

export function Compare({ subject, entry, route, versions }: TabProps) {
  const [effort, setEffort] = useState(1);
  const numbers = versions.value?.map(({ version }) => version) ?? [];
  const to = entry.version;
  const from = route.from ?? numbers.findLast((version) => version < to) ?? numbers[1];
  const missing = route.missing === "false" ? "false" : "free";
  const args = {
    a: { ...subject, version: from },
    b: subject,
    options: { missing, effort },
  } as const;
  const task = useTask("compare", from === undefined ? undefined : args);
  const { limit, more } = useFirst(ROOTS_AT_ONCE);
  if (versions.value === undefined || from === undefined) {
    return <Status task={versions} doing="Reading the versions" />;
  }

  const options = versionOptions(versions.value);
  const difference = task.value;
  const roots = [...(difference?.roots.entries() ?? [])];
  const isSame = (root: Root) => root.relation === "same" && root.only_in === null;
  const shown = roots.length === 1 ? roots : roots.filter(([, root]) => !isSame(root));
  return (
    <>
      <div class="toolbar">
        <Select
          label="From"
          value={from}
          options={options}
          onChange={(from) => replaceRoute({ ...route, from })}
        />
        <Select
          label="To"
          value={to}
          options={options}
          onChange={(version) => replaceRoute({ ...route, from, version })}
        />
        <Select
          label="A variable that one side lacks is"
          value={missing}
          options={MISSING}
          onChange={(missing) => replaceRoute({ ...route, missing })}
        />
      </div>
      <Status task={task} doing="Comparing the two versions" />
      {difference && (
        <>
          {missing === "free" &&
            difference.variables_added.length + difference.variables_removed.length > 0 && (
              <p class="hint">
                The two versions have different variables. One that a version lacks counts as free
                there, which doubles that version's solutions in the comparison. For a product, it
                is usual to count it as false.
              </p>
            )}
          {roots.length !== 1 && (
            <h2 class="card">
              {roots.length - shown.length} of {counted(roots.length, "root")} have the same
              solutions
            </h2>
          )}
          {shown.slice(0, limit).map(([position, root]) => (
            <RootCard
              key={position}
              root={root}
              name={roots.length > 1 ? visible(root.name ?? String(position)) : undefined}
              pair={{ from, to }}
              tryHarder={() => setEffort(effort * EFFORT_FACTOR)}
            />
          ))}
          {more(shown.length)}
          <section class="card">
            <h2>Variables</h2>
            <p class="muted small">They are matched by {difference.matched_by}.</p>
            <div class="columns">
              <Variables title="Added" labels={difference.variables_added} />
              <Variables title="Removed" labels={difference.variables_removed} />
            </div>
          </section>
        </>
      )}
    </>
  );
}

function verdict(root: Root, { from, to }: Pair): string {
  if (root.only_in !== null) {
    return `Only version ${root.only_in === "a" ? from : to} has this root`;
  }
  switch (root.relation) {
    case "same":
      return `Versions ${from} and ${to} have the same solutions`;
    case "narrower":
      return `Version ${to} is narrower: it has lost solutions, and gained none`;
    case "wider":
      return `Version ${to} is wider: it has gained solutions, and lost none`;
    case "incomparable":
      return `Version ${to} has both gained and lost solutions`;
    default:
      return root.gained_example
        ? `Version ${to} has gained solutions, and may have lost some`
        : `Version ${to} has lost solutions, and may have gained some`;
  }
}

interface RootCardProps {
  root: Root;
  name: string | undefined;
  pair: Pair;
  tryHarder(): void;
}

function RootCard({ root, name, pair, tryHarder }: RootCardProps) {
  const counts = [
    [`Solutions of version ${pair.from}`, root.solutions_a],
    [`Solutions of version ${pair.to}`, root.solutions_b],
    ["Gained", root.gained],
    ["Lost", root.lost],
  ] as const;
  return (
    <section class="card verdict">
      {name !== undefined && <p class="muted small">Root {name}</p>}
      <h2>{verdict(root, pair)}</h2>
      <dl class="stats">
        {counts.map(
          ([label, digits], position) =>
            digits !== null && (
              <Stat key={position} label={label}>
                <Count digits={digits} />
              </Stat>
            ),
        )}
      </dl>
      {root.limit === "memory" && (
        <p class="note">
          Counting what was gained and lost needs more memory than the browser has. Try “bddarc diff
          --explain”.
        </p>
      )}
      {root.limit === "effort" && (
        <div class="note row">
          <span>Counting what was gained and lost was stopped, because it takes long.</span>
          <button type="button" onClick={tryHarder}>
            Try {EFFORT_FACTOR} times as long
          </button>
        </div>
      )}
      {(root.gained_example || root.lost_example) && (
        <div class="columns">
          <Solution
            title="A solution that was gained"
            style="gained"
            example={root.gained_example}
          />
          <Solution title="A solution that was lost" style="lost" example={root.lost_example} />
        </div>
      )}
    </section>
  );
}

function Solution(props: { title: string; style: string; example: Example | null }) {
  const { limit, more } = useFirst(ITEMS_AT_ONCE);
  if (props.example === null) {
    return null;
  }
  const { options, trueVariables, hasFalseVariables } = props.example;
  const pairs = [...options, ...trueVariables.map((name) => [name, "yes"] as const)];
  return (
    <div class={`solution ${props.style}`}>
      <h3>{props.title}</h3>
      <dl class="facts">
        {pairs.slice(0, limit).map(([name, value]) => (
          <div key={name}>
            <dt>{visible(name)}</dt>
            <dd>{visible(value)}</dd>
          </div>
        ))}
      </dl>
      {more(pairs.length)}
      {hasFalseVariables && (
        <p class="muted small">Every {pairs.length > 0 && "other "}variable is false.</p>
      )}
    </div>
  );
}

function Variables({ title, labels }: { title: string; labels: (string | number)[] }) {
  const { limit, more } = useFirst(ITEMS_AT_ONCE);
  return (
    <div>
      <h3>{title}</h3>
      <p class="tags">
        {labels.length === 0 && <span class="muted">None</span>}
        {labels.slice(0, limit).map((label) => (
          <span key={label} class="tag">
            {visible(String(label))}
          </span>
        ))}
      </p>
      {more(labels.length)}
    </div>
  );
}
