/** The comparison of two versions, with examples in terms of options. */

import type { DiffOptions, Option, TaskOptions } from "bddarc";
import type { Subject } from "../protocol.js";
import { diagramOf } from "./opened.js";

/** A solution, as the values of the options and the other variables that are true. */
export interface Example {
  options: [name: string, value: string][];
  trueVariables: string[];
  hasFalseVariables: boolean;
}

function describe(values: Record<string, boolean> | null, options: Option[]): Example | null {
  if (values === null) {
    return null;
  }
  const left = new Map(Object.entries(values));
  const named: Example["options"] = [];
  for (const option of options) {
    if (option.variables.every((variable) => left.has(variable))) {
      let code = 0;
      option.variables.forEach((variable, bit) => {
        code += left.get(variable) ? 2 ** bit : 0;
        left.delete(variable);
      });
      named.push([option.name, String(option.values[code] ?? `#${code}`)]);
    }
  }
  const trueVariables = [...left.keys()].filter((variable) => left.get(variable));
  return { options: named, trueVariables, hasFalseVariables: trueVariables.length < left.size };
}

export async function compare(
  args: { a: Subject; b: Subject; options: DiffOptions },
  task: TaskOptions,
) {
  const a = await diagramOf(args.a, task);
  const b = await diagramOf(args.b, task);
  const difference = await a.diff(b, args.options);
  const withValues = (option: Option) => typeof option.values[0] === "string";
  const ofA = (await a.options()).filter(withValues);
  const ofB = (await b.options()).filter(withValues);
  // An example is a solution of one side, so that side's options are the ones that explain it.
  const roots = difference.roots.map((root) => ({
    ...root,
    gained_example: describe(root.gained_example, [...ofB, ...ofA]),
    lost_example: describe(root.lost_example, [...ofA, ...ofB]),
  }));
  return { ...difference, roots };
}
