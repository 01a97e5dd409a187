/** The configurator's list of options, with the reasons for what is forced or impossible. */

import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Search, Select, useFirst } from "../parts/small.js";
import { Status } from "../parts/status.js";
import type { Choice, Result, Subject } from "../protocol.js";
import { useTask } from "../task.js";
import { listed } from "../text.js";
import type { Explanation } from "../worker/configure.js";
import { optionText, type Setting } from "./configuration.js";
import { OptionRow, type RowActions } from "./option-row.js";

const ROWS_AT_ONCE = 100;
/**
 * An explanation takes some passes over the nodes, and the next click has to wait for it. So all
 * rows are explained unasked only while the nodes times those rows stay below this.
 */
const MAX_UNASKED_WORK = 200_000;
/** Without any choice, only the diagram itself can force a value. */
const ALWAYS: Explanation = { forcedBy: [] };

type Filter = "all" | "open" | "chosen" | "forced";

const FILTERS: [Filter, string][] = [
  ["all", "All"],
  ["open", "Open"],
  ["chosen", "Chosen"],
  ["forced", "Forced"],
];

interface OptionListProps {
  subject: Subject;
  nodes: number;
  settings: Setting[];
  choices: Choice[];
  /** This is false while `settings` are still those from before the last click. */
  isCurrent: boolean;
  describe(choice: Choice): string;
  onChange(choices: Choice[]): void;
}

function matches({ option, state }: Setting, words: string[], filter: Filter): boolean {
  if (filter !== "all" && filter !== (state === "random" ? "open" : state)) {
    return false;
  }
  if (words.length === 0) {
    return true;
  }
  const text = [optionText(option), ...(option.isVariable ? [] : option.values)].join("\n");
  return words.every((word) => text.toLowerCase().includes(word));
}

export function OptionList(props: OptionListProps) {
  const { subject, nodes, settings, choices, isCurrent, describe, onChange } = props;
  const [query, setQuery] = useState("");
  const [filter, setFilter] = useState<Filter>("all");
  const { limit, more } = useFirst(ROWS_AT_ONCE);
  const found = useMemo(() => {
    const words = query.toLowerCase().split(/\s+/).filter(Boolean);
    return settings.filter((setting) => matches(setting, words, filter));
  }, [settings, query, filter]);
  const shown = found.slice(0, limit);

  // The user's questions are about the current choices, and lapse with them.
  const choicesKey = JSON.stringify(choices);
  const [asked, setAsked] = useState<{ key: string; why?: string; wanted?: Choice }>({ key: "" });
  const { why, wanted } = asked.key === choicesKey ? asked : { why: undefined, wanted: undefined };

  const decided = shown.filter(({ state }) => state === "forced" || state === "chosen");
  const explainsAll = nodes * decided.length <= MAX_UNASKED_WORK;
  const names = explainsAll ? decided.map(({ option }) => option.name) : why ? [why] : [];
  const needsReasons = isCurrent && choices.length > 0 && names.length > 0;
  const explaining = useTask("explain", needsReasons ? { subject, choices, names } : undefined, {
    isBrief: true,
  });
  const checking = useTask("obstacle", wanted && { subject, choices, wanted }, { isBrief: true });

  const change = (choices: Choice[]) => {
    setAsked({ key: "" });
    onChange(choices);
  };
  const without = (name: string) => choices.filter((choice) => choice[0] !== name);
  useLayoutEffect(() => {
    if (wanted && checking.value === null) {
      change([...without(wanted[0]), wanted]);
    }
  }, [checking.value]);

  const pick = ({ option, possible }: Setting, value: string) => {
    const chosen = choices.find(([name]) => name === option.name)?.[1];
    if (chosen === value) {
      change(without(option.name));
    } else if (chosen === undefined && possible.includes(value)) {
      change([...choices, [option.name, value]]);
    } else {
      // The value is impossible, or it would replace a choice. The worker finds what is in its way.
      const isOpen = wanted?.[0] === option.name && wanted[1] === value;
      setAsked(isOpen ? { key: "" } : { key: choicesKey, wanted: [option.name, value] });
    }
  };
  const describeAll = (names: string[]) =>
    listed(choices.filter(([name]) => names.includes(name)).map(describe));
  const actions = useRef({} as RowActions);
  actions.current = { pick, askWhy: (name) => setAsked({ key: choicesKey, why: name }) };
  const chosenNames = new Set(choices.map(([name]) => name));
  // While new reasons are on their way, the old ones keep the rows from jumping.
  const known = explainsAll ? explaining.latest : explaining.value;

  return (
    <>
      <div class="toolbar">
        <Search label="Search options" value={query} onInput={setQuery} />
        <Select label="Show" value={filter} options={FILTERS} onChange={setFilter} />
      </div>
      {found.length === 0 && <p class="card empty">No option matches.</p>}
      <ul class="card flush options" hidden={found.length === 0} aria-busy={!isCurrent}>
        {shown.map((setting) => {
          const { name } = setting.option;
          const { forcedBy, blocked } = choices.length === 0 ? ALWAYS : (known?.get(name) ?? {});
          const isValid =
            setting.state === "forced" && forcedBy?.every((it) => chosenNames.has(it));
          const reason = isValid && forcedBy ? describeAll(forcedBy) : undefined;
          return (
            <OptionRow key={name} {...{ setting, reason, blocked, actions }} canAsk={!explainsAll}>
              {why === name ? (
                <Status task={explaining} doing="Looking for the reason" />
              ) : wanted?.[0] === name ? (
                <>
                  <Status task={checking} doing="Looking for the reason" />
                  {checking.value && (
                    <Obstacle
                      {...{ wanted, describe, describeAll, change }}
                      obstacle={checking.value}
                      others={without(name)}
                    />
                  )}
                </>
              ) : undefined}
            </OptionRow>
          );
        })}
      </ul>
      {more(found.length)}
    </>
  );
}

interface ObstacleProps {
  wanted: Choice;
  obstacle: NonNullable<Result<"obstacle">>;
  /** These are the choices for all other options. */
  others: Choice[];
  describe(choice: Choice): string;
  describeAll(names: string[]): string;
  change(choices: Choice[]): void;
}

function Obstacle({ wanted, obstacle, others, describe, describeAll, change }: ObstacleProps) {
  if (obstacle.reasons.length === 0) {
    return (
      <p class="note" role="status">
        No solution has {describe(wanted)}, whatever you choose.
      </p>
    );
  }
  const kept = new Set(obstacle.kept.map(([name]) => name));
  const given = others.map(([name]) => name).filter((name) => !kept.has(name));
  const cost =
    given.length === 1 && obstacle.reasons.length === 1 ? "that choice" : describeAll(given);
  return (
    <div class="note row" role="status">
      <span>
        {describe(wanted)} is ruled out by {describeAll(obstacle.reasons)}. Choosing it would take
        back {cost}.
      </span>
      <button type="button" onClick={() => change([...obstacle.kept, wanted])}>
        Choose it anyway
      </button>
    </div>
  );
}
