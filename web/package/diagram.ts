/** A decoded diagram, and the questions that can be put to it. */

import { answerOf, concatenate } from "./engine.js";
import { BddarcError } from "./error.js";
import type { Handle } from "./handle.js";
import type {
  Assumptions,
  Converted,
  ConvertOptions,
  Difference,
  DiffOptions,
  Entry,
  Facts,
  Graph,
  Level,
  Option,
  QueryOptions,
  SampleOptions,
  TargetFormat,
  Value,
} from "./types.js";

const BOOLEAN: readonly Value[] = Object.freeze([false, true]);

/** A column is the index of a variable, or else an option. */
type Column = number | { name: string; indices: number[]; values: string[] };

interface Variables {
  /** A variable's key is its name, or else its number. */
  keys: string[];
  options: Option[];
}

function pairsOf(assume: Assumptions, subject: string): [string, string][] {
  if (typeof assume !== "object" || assume === null) {
    const message = `${subject}: assumptions are an object such as { Towbar: true }`;
    throw new BddarcError("invalid-argument", message);
  }
  const pairs = Symbol.iterator in assume ? [...assume] : Object.entries(assume);
  // A number always means the variable with that number, even if another is called so.
  return pairs.map(([key, value]) => [typeof key === "number" ? `#${key}` : key, String(value)]);
}

function randomSeed(): bigint {
  const half = () => BigInt(Math.floor(Math.random() * 2 ** 32));
  return (half() << 32n) | half();
}

/**
 * A diagram in memory. Every query takes a few passes over its nodes.
 *
 * Results have a key for each variable or option, which is its name or else its number. A query that
 * needs a solution fails with the code `no-solution` if the assumptions leave none.
 */
export class Diagram {
  /** This is the entry that the diagram was decoded from. */
  readonly entry: Entry;
  /** These say what in its file or its names was passed over. */
  readonly warnings: readonly string[];
  readonly #handle: Handle;
  readonly #subject: string;
  #variables: Variables | undefined;

  /** @internal */
  constructor(handle: Handle, entry: Entry, subject: string, warnings: readonly string[]) {
    this.#handle = handle;
    this.entry = entry;
    this.#subject = subject;
    this.warnings = warnings;
  }

  /** Returns what `bddarc info` tells about it. */
  async facts(): Promise<Facts> {
    return (await this.#run<Facts>({ call: "facts" })).answer;
  }

  /** Returns the variable and the number of nodes of each level, from the top. */
  async levels(): Promise<Level[]> {
    return (await this.#run<Level[]>({ call: "levels" })).answer;
  }

  /** Returns all nodes. This is meant for small diagrams, for example to draw them. */
  async graph(): Promise<Graph> {
    return (await this.#run<Graph>({ call: "graph" })).answer;
  }

  /** Returns all that can be chosen, in the order of the variables' numbers. */
  async options(): Promise<readonly Option[]> {
    return (await this.#describeVariables()).options;
  }

  /** Counts the solutions exactly. Assumptions that conflict give 0. */
  async count(assume: Assumptions = {}, options: QueryOptions = {}): Promise<bigint> {
    return BigInt(`0x${(await this.#ask<string>({ call: "count" }, assume, options)).answer}`);
  }

  /** Returns the variables that have the same value in all solutions, with that value. */
  async forced(assume: Assumptions = {}, options: QueryOptions = {}) {
    const { answer } = await this.#ask<(boolean | null)[]>({ call: "forced" }, assume, options);
    const all = await this.#byVariable(answer);
    return Object.fromEntries(all.filter(([, value]) => value !== null)) as Record<string, boolean>;
  }

  /** Returns, for each variable, the share of the solutions in which it is true. */
  async shares(assume: Assumptions = {}, options: QueryOptions = {}) {
    const { answer } = await this.#ask<number[]>({ call: "shares" }, assume, options);
    return Object.fromEntries(await this.#byVariable(answer)) as Record<string, number>;
  }

  /**
   * Returns, for each of the `options`, the values that occur in some solution. A configurator that
   * offers only these never reaches a dead end.
   */
  async possibleValues(assume: Assumptions = {}, options: QueryOptions = {}) {
    const { answer } = await this.#ask<string[]>({ call: "possible" }, assume, options);
    const possible = (await this.options()).map(({ name, values }, column) => {
      return [name, values.filter((_, code) => answer[column]?.[code] === "1")];
    });
    return Object.fromEntries(possible) as Record<string, Value[]>;
  }

  /** Draws solutions uniformly, with replacement. A row has a value for each of the `options`. */
  async sample(count = 1, options: SampleOptions = {}): Promise<Record<string, Value>[]> {
    const { seed = randomSeed(), assume = {} } = options;
    const query = { call: "sample", count, seed: String(seed) };
    const { output } = await this.#ask(query, assume, options);
    const cells = new DataView(concatenate(output, this.#subject).buffer);
    const columns = await this.options();
    return Array.from({ length: count }, (_, row) => {
      const pairs = columns.map(({ name, values }, column) => {
        const code = cells.getUint32(4 * (row * columns.length + column), true);
        // The diagram may allow a number that the file of names has no value for.
        return [name, values[code] ?? `#${code}`];
      });
      return Object.fromEntries(pairs);
    });
  }

  /** Names a minimal set of the assumptions that leave no solution, or returns null if one is left. */
  conflict(assume: Assumptions, options: QueryOptions = {}): Promise<string[] | null> {
    return this.#explain({ call: "conflict" }, assume, options);
  }

  /**
   * Names a minimal set of the assumptions that rule out a value, or returns null if it is possible.
   * The set is empty if the diagram alone rules it out.
   */
  async excluding(
    name: string | number,
    value: Value | number,
    assume: Assumptions = {},
    options: QueryOptions = {},
  ): Promise<string[] | null> {
    const choices = pairsOf([[name, value]], this.#subject);
    return this.#explain({ call: "excluding", choices }, assume, options);
  }

  /**
   * Names a minimal set of the assumptions that leave an option or a variable only one value, or
   * returns null if it has several. The set is empty if the diagram alone forces it.
   */
  async forcing(name: string | number, assume: Assumptions = {}, options: QueryOptions = {}) {
    const pairs = pairsOf(assume, this.#subject);
    const option = (await this.options()).find((option) => option.name === name);
    const values = option?.values ?? BOOLEAN;
    // If any value is forced, then every solution has it.
    const [row] = option ? await this.sample(1, { ...options, seed: 0, assume: pairs }) : [];
    const candidates = row ? [row[name] as Value] : BOOLEAN;
    for (const candidate of candidates) {
      const others = values.filter((value) => value !== candidate);
      const choices = pairsOf(
        others.map((value) => [name, value]),
        this.#subject,
      );
      const reasons = await this.#explain({ call: "excluding", choices }, pairs, options);
      if (reasons !== null) {
        return reasons;
      }
    }
    return null;
  }

  /** Writes the diagram in the format of a BDD tool. */
  async convert(format: TargetFormat, options: ConvertOptions = {}): Promise<Converted> {
    const { renumber, noComplement, kind, tool } = options;
    const root = options.root?.toString();
    const request = { call: "convert", format, root, renumber, noComplement, kind, tool };
    const { answer, output } = await this.#run<Omit<Converted, "bytes">>(request);
    return { ...answer, bytes: concatenate(output, this.#subject) };
  }

  /** Tells how the solutions of `other` differ from its own, as `bddarc diff --explain` does. */
  async diff(other: Diagram, options: DiffOptions = {}): Promise<Difference> {
    const { missing = "free", effort = 1 } = options;
    await other.#handle.ready();
    const request = { call: "diff", other: other.#handle.id, missing, effort };
    return (await this.#run<Difference>(request)).answer;
  }

  /** Frees its memory in the module now, and not when it is collected. Using it decodes it again. */
  close(): void {
    this.#handle.close();
  }

  async #run<T>(request: object, assumed: string[] = []) {
    const engine = await this.#handle.ready();
    const reply = engine.run<T>({ request: { ...request, id: this.#handle.id } });
    return { answer: answerOf(reply, this.#subject, assumed), output: reply.output };
  }

  async #ask<T>(query: object, assumptions: Assumptions, { root }: QueryOptions) {
    const assume = pairsOf(assumptions, this.#subject);
    const assumed = assume.map(([name]) => name);
    const request = { ...query, assume, root: root?.toString() };
    return { ...(await this.#run<T>(request, assumed)), assumed };
  }

  async #explain(query: object, assume: Assumptions, options: QueryOptions) {
    const { answer, assumed } = await this.#ask<number[] | null>(query, assume, options);
    return answer?.map((position) => assumed[position] as string) ?? null;
  }

  async #byVariable<T>(values: T[]): Promise<[string, T][]> {
    return (await this.#describeVariables()).keys.map((key, index) => [key, values[index] as T]);
  }

  async #describeVariables(): Promise<Variables> {
    if (this.#variables === undefined) {
      const { answer } = await this.#run<{ keys: string[]; columns: Column[] }>({
        call: "variables",
      });
      const key = (index: number) => answer.keys[index] as string;
      const options = answer.columns.map((column) =>
        typeof column === "number"
          ? { name: key(column), values: BOOLEAN, variables: [key(column)] }
          : { name: column.name, values: column.values, variables: column.indices.map(key) },
      );
      this.#variables = { keys: answer.keys, options };
    }
    return this.#variables;
  }
}

/** Tells how the solutions of `b` differ from those of `a`, as `bddarc diff --explain` does. */
export function diff(a: Diagram, b: Diagram, options: DiffOptions = {}): Promise<Difference> {
  return a.diff(b, options);
}
