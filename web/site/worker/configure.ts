/** The configurator's questions. */

import { BddarcError, type Diagram, type TaskOptions, type Value } from "bddarc";
import type { Choice, Subject } from "../protocol.js";
import { diagramOf, factsOf, memoized, rootOf } from "./opened.js";

/** The page holds the state of every option, and more than this would make each click slow. */
const MAX_VARIABLES = 200_000;

interface Question {
  subject: Subject;
  choices: Choice[];
}

function textOf(value: Value): string {
  return typeof value === "string" ? value : String(Number(value));
}

const optionsOf = memoized(async (diagram: Diagram) => {
  const all = (await diagram.options()).map(({ name, values }) => ({
    name,
    values: values.map(textOf),
    isVariable: typeof values[0] === "boolean",
  }));
  return { all, byName: new Map(all.map((option) => [option.name, option])) };
});

/** Returns all that can be chosen. */
export async function model(subject: Subject, task: TaskOptions) {
  const diagram = await diagramOf(subject, task);
  const { variables, nodes } = await factsOf(diagram);
  if (variables > MAX_VARIABLES) {
    const message = `it has ${variables} variables, and this page lists at most ${MAX_VARIABLES}`;
    throw new BddarcError("too-large", message);
  }
  return { options: (await optionsOf(diagram)).all, nodes, warnings: diagram.warnings };
}

/**
 * Applies the choices, and returns the values that each option can still take. An address may hold
 * choices that do not fit the diagram. Those are dropped, the later before the earlier.
 */
export async function choose(
  { subject, choices, seed }: Question & { seed: number | undefined },
  task: TaskOptions,
) {
  const diagram = await diagramOf(subject, task);
  const { all, byName } = await optionsOf(diagram);
  let accepted = choices.filter(([name, value]) => byName.get(name)?.values.includes(value));
  let possible: Record<string, Value[]> | undefined;
  while (possible === undefined) {
    try {
      possible = await diagram.possibleValues(accepted, rootOf(subject));
    } catch (error) {
      const culprit = error instanceof BddarcError ? error.conflict?.at(-1) : undefined;
      if (culprit === undefined) {
        throw error;
      }
      accepted = accepted.filter(([name]) => name !== culprit);
    }
  }
  const sampling = { ...rootOf(subject), seed, assume: accepted };
  const [row] = seed === undefined ? [] : await diagram.sample(1, sampling);
  return {
    accepted,
    dropped: choices.filter((choice) => !accepted.includes(choice)),
    possible: all.map(({ name }) => (possible[name] as Value[]).map(textOf)),
    completion: row && all.map(({ name }) => textOf(row[name] as Value)),
  };
}

export async function count({ subject, choices }: Question, task: TaskOptions) {
  return String(await (await diagramOf(subject, task)).count(choices, rootOf(subject)));
}

/** For a forced option, these are the choices that force it. For a chosen one, see `blocked`. */
export interface Explanation {
  forcedBy?: string[] | undefined;
  /** These values could not replace the chosen one. */
  blocked?: string[];
}

export async function explain(
  { subject, choices, names }: Question & { names: string[] },
  task: TaskOptions,
) {
  const diagram = await diagramOf(subject, task);
  const { byName } = await optionsOf(diagram);
  const explanations = new Map<string, Explanation>();
  for (const name of names) {
    const others = choices.filter((choice) => choice[0] !== name);
    if (others.length === choices.length) {
      const forcedBy = await diagram.forcing(name, choices, rootOf(subject));
      explanations.set(name, { forcedBy: forcedBy ?? undefined });
    } else {
      const possible = (await diagram.possibleValues(others, rootOf(subject)))[name]?.map(textOf);
      const blocked = byName.get(name)?.values.filter((value) => !possible?.includes(value));
      explanations.set(name, { blocked: blocked ?? [] });
    }
  }
  return explanations;
}

/**
 * Returns null if a value can be chosen. Otherwise it returns the choices that rule it out, and the
 * choices that could stay if it were chosen anyway. There are no reasons if no solution has it.
 */
export async function obstacle(
  { subject, choices, wanted }: Question & { wanted: Choice },
  task: TaskOptions,
) {
  const diagram = await diagramOf(subject, task);
  let kept = choices.filter(([name]) => name !== wanted[0]);
  const excluding = () => diagram.excluding(...wanted, kept, rootOf(subject));
  const reasons = await excluding();
  let remaining = reasons;
  while (remaining !== null && remaining.length > 0) {
    const culprit = remaining.at(-1);
    kept = kept.filter(([name]) => name !== culprit);
    remaining = await excluding();
  }
  return reasons && { reasons, kept };
}
