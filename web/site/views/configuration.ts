/** The state of each option under the user's choices, and the files that hold the result. */

import type { Entry } from "bddarc";
import type { Choice, Result } from "../protocol.js";
import { csvField, visible } from "../text.js";

export type Option = Result<"model">["options"][number];

export interface Setting {
  option: Option;
  possible: string[];
  value: string | undefined;
  state: "chosen" | "forced" | "random" | "open";
}

export function settingsOf(options: Option[], outcome: Result<"choose">): Setting[] {
  const chosen = new Map(outcome.accepted);
  return options.map((option, position): Setting => {
    const possible = outcome.possible[position] as string[];
    if (chosen.has(option.name)) {
      return { option, possible, value: chosen.get(option.name), state: "chosen" };
    }
    if (possible.length === 1) {
      return { option, possible, value: possible[0], state: "forced" };
    }
    const value = outcome.completion?.[position];
    return { option, possible, value, state: value === undefined ? "open" : "random" };
  });
}

/** A variable without a name has its number as its name. */
export function isUnnamed(option: Option): boolean {
  return option.isVariable && /^#*\d+$/.test(option.name);
}

export function optionText(option: Option): string {
  return isUnnamed(option) ? `Variable ${option.name}` : visible(option.name);
}

export function valueText(option: Option, value: string): string {
  if (option.isVariable) {
    return value === "1" ? "yes" : "no";
  }
  return visible(value);
}

export function choiceText(options: Map<string, Option>, [name, value]: Choice): string {
  const option = options.get(name);
  const isKnown = option?.values.includes(value);
  return option && isKnown
    ? `${optionText(option)} = ${valueText(option, value)}`
    : visible(`${name} = ${value}`);
}

export function asCsv(settings: Setting[]): string {
  const lines = settings.map(({ option, value, state }) => {
    return [csvField(option.name), value === undefined ? "" : csvField(value), state].join();
  });
  // Without the byte order mark, Excel would not read the file as UTF-8.
  return `\ufeff${["option,value,state", ...lines].join("\r\n")}\r\n`;
}

export function asJson(settings: Setting[], entry: Entry, solutions: string): string {
  const options = settings.map(({ option, possible, value, state }) => {
    const typed = (text: string) => (option.isVariable ? text === "1" : text);
    const result = { name: option.name, value: value === undefined ? null : typed(value), state };
    return state === "open" ? { ...result, possible: possible.map(typed) } : result;
  });
  const { name, version, sha256 } = entry;
  return `${JSON.stringify({ name, version, sha256, solutions, options }, null, 2)}\n`;
}
