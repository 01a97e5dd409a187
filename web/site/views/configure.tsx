/** The configurator. */

import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { Count, FileButton } from "../parts/small.js";
import { Notes, Status } from "../parts/status.js";
import { type Choice, type Result, subjectKey } from "../protocol.js";
import { replaceRoute } from "../route.js";
import { save } from "../save.js";
import { useTask } from "../task.js";
import { baseName, grouped, listed } from "../text.js";
import { asCsv, asJson, choiceText, isUnnamed, settingsOf } from "./configuration.js";
import { RootSelect, type TabProps } from "./entry.js";
import { OptionList } from "./options.js";

const MAX_DROPPED_SHOWN = 8;
const COPIED_SHOWN_MS = 2000;

/** What undo goes back to. The seed is that of the random completion, if there is one. */
interface Step {
  choices: Choice[];
  random?: number | undefined;
}

export function Configure(props: TabProps) {
  const { subject, route, setNames } = props;
  const whole = { ...subject, root: undefined };
  const model = useTask("model", whole);
  const facts = useTask("facts", model.value && whole).value;
  if (model.value === undefined) {
    return (
      <Status task={model} doing="Decoding the diagram">
        {subject.names && (
          <button type="button" onClick={() => setNames(undefined)}>
            Go on without these names
          </button>
        )}
      </Status>
    );
  }
  const { options, warnings } = model.value;
  return (
    <>
      <Notes notes={warnings} />
      {options.length > 0 && options.every(isUnnamed) && (
        <div class="hint row">
          <span>
            These variables have only numbers. A file with one name on each line, DIMACS comments,
            or options in JSON can name them.
          </span>
          <FileButton label="Add names" onFiles={([file]) => setNames(file)} />
        </div>
      )}
      {facts && facts.roots > 1 && (
        <div class="toolbar">
          <RootSelect facts={facts} route={route} />
        </div>
      )}
      <Configurator key={subjectKey(subject)} {...props} model={model.value} />
    </>
  );
}

/** Calls `undo` for Ctrl+Z, except in a field of text, which has an undo of its own. */
function useUndoKey(undo: () => void): void {
  useLayoutEffect(() => {
    const listener = (event: KeyboardEvent) => {
      const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z";
      if (isUndo && !(event.target instanceof HTMLInputElement)) {
        event.preventDefault();
        undo();
      }
    };
    addEventListener("keydown", listener);
    return () => removeEventListener("keydown", listener);
  });
}

function Configurator({ subject, entry, route, model }: TabProps & { model: Result<"model"> }) {
  const asked = route.choices ?? [];
  const choosing = useTask(
    "choose",
    { subject, choices: asked, seed: route.random },
    { isBrief: true },
  );
  const outcome = choosing.failure ? undefined : choosing.latest;
  // The count takes longer than what is forced, so it is asked for second.
  const question = choosing.value && { subject, choices: choosing.value.accepted };
  const counting = useTask("count", question, { isBrief: true });
  const settings = useMemo(() => outcome && settingsOf(model.options, outcome), [outcome]);
  const byName = useMemo(() => new Map(model.options.map((it) => [it.name, it])), [model]);

  const [past, setPast] = useState<Step[]>([]);
  const choices = choosing.value?.accepted ?? asked;
  const go = (step: Step) => {
    setPast([...past, { choices, random: route.random }]);
    replaceRoute({ ...route, random: undefined, ...step });
  };
  const undo = () => {
    const step = past.at(-1);
    if (step !== undefined) {
      setPast(past.slice(0, -1));
      replaceRoute({ ...route, ...step });
    }
  };
  useUndoKey(undo);

  if (outcome === undefined || settings === undefined) {
    return <Status task={choosing} doing="Preparing the diagram" />;
  }
  const describe = (choice: Choice) => choiceText(byName, choice);
  const dropped = outcome.dropped.slice(0, MAX_DROPPED_SHOWN).map(describe);
  if (outcome.dropped.length > dropped.length) {
    dropped.push(`${outcome.dropped.length - dropped.length} more`);
  }
  const solutions = counting.latest;
  const decided = settings.filter(({ state }) => state !== "open").length;
  const stem = `${baseName(entry.name).replace(/(.)\.[^.]*$/, "$1")}-configuration`;
  const isCounted = counting.value !== undefined;
  const isBlank = choices.length === 0 && route.random === undefined;
  const canComplete = settings.some(({ state }) => state === "open" || state === "random");

  return (
    <div class="configurator">
      <div class="summary">
        <section class="card tally" aria-label="Solutions left">
          <div role="status" class={isCounted ? "" : "stale"}>
            {solutions === undefined ? <span class="count">…</span> : <Count digits={solutions} />}
            <p class="muted small">
              {solutions === "1" ? "solution" : "solutions"} left ·{" "}
              {outcome.completion
                ? "one is picked at random"
                : `${grouped(decided)} of ${grouped(settings.length)} decided`}
            </p>
          </div>
          <div class="actions">
            <button type="button" aria-disabled={past.length === 0} onClick={undo}>
              Undo
            </button>
            <button
              type="button"
              aria-disabled={isBlank}
              onClick={() => isBlank || go({ choices: [] })}
            >
              Reset
            </button>
            <button
              type="button"
              class="primary"
              aria-disabled={!canComplete}
              onClick={() =>
                canComplete && go({ choices, random: Math.floor(Math.random() * 1e9) })
              }
            >
              Complete at random
            </button>
          </div>
          <Status task={choosing.isPending ? choosing : counting} doing="Working" />
        </section>
        <section class="card result">
          <h2>Your choices</h2>
          {outcome.accepted.length === 0 && (
            <p class="muted small">
              Pick any value. What follows from it is filled in, and what it rules out is struck
              through.
            </p>
          )}
          <ul class="chosen-list">
            {outcome.accepted.map((choice) => (
              <li key={choice[0]}>
                <span>{describe(choice)}</span>
                <button
                  type="button"
                  aria-label={`Take back ${describe(choice)}`}
                  onClick={() => go({ choices: choices.filter(([name]) => name !== choice[0]) })}
                >
                  ×
                </button>
              </li>
            ))}
          </ul>
          <CopyLink />
          <div class="actions">
            <button
              type="button"
              disabled={!isCounted}
              onClick={() => save(asJson(settings, entry, solutions as string), `${stem}.json`)}
            >
              Download JSON
            </button>
            <button
              type="button"
              disabled={!isCounted}
              onClick={() => save(asCsv(settings), `${stem}.csv`)}
            >
              Download CSV
            </button>
          </div>
        </section>
      </div>
      <div class="choosing">
        {dropped.length > 0 && (
          <p class="note" role="status">
            This version does not allow {listed(dropped)} here, so{" "}
            {dropped.length === 1 ? "that choice was" : "those choices were"} left out.
          </p>
        )}
        <OptionList
          {...{ subject, settings, choices, describe }}
          nodes={model.nodes}
          isCurrent={!choosing.isPending}
          onChange={(choices) => go({ choices })}
        />
      </div>
    </div>
  );
}

function CopyLink() {
  const [isCopied, setIsCopied] = useState(false);
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(location.href);
      setIsCopied(true);
      setTimeout(() => setIsCopied(false), COPIED_SHOWN_MS);
    } catch {
      // A page on plain http, or in a frame, has no clipboard.
      prompt("Copy this link:", location.href);
    }
  };
  return (
    <button type="button" onClick={copy} aria-live="polite">
      {isCopied ? "Copied" : "Copy link"}
    </button>
  );
}
