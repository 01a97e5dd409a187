/** How far a call has come. `done` and `total` are in bytes. */
export interface Progress {
  phase: "fetching" | "decoding";
  done: number;
  /** This is null if the host does not say how long the file is. */
  total: number | null;
}

/** The options of every call that may fetch or decode. */
export interface TaskOptions {
  /** This cancels fetching. Decoding runs to its end, unless its worker is terminated. */
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** A URL, a `File` or bytes. In Node, a string that is no URL is a path. */
export type SourceLike = string | URL | Blob | ArrayBuffer | ArrayBufferView;

export interface OpenOptions extends TaskOptions {
  /** Messages call the file this. By default it is the name in the URL or the `File`. */
  name?: string | undefined;
  /** The memory budget in bytes. The default is 3 GiB, and WebAssembly never has more than 4. */
  memory?: number | undefined;
  /** These go with every request, for example `headers` or `credentials`. */
  fetchOptions?: RequestInit | undefined;
}

/**
 * One version of one file, with the keys of `bddarc list --json`. For a frame or a tool's file that
 * was opened by itself, the keys that only an archive would know are null.
 */
export interface Entry {
  name: string;
  /** These are the exact bytes of a name that is not UTF-8. */
  name_hex?: string;
  version: number;
  type: "file" | "directory" | "symlink";
  /** This is what a symbolic link says. */
  target?: string;
  target_hex?: string;
  /** The length of the file. */
  size: number;
  /** The length of its frame. */
  stored: number;
  sha256: string | null;
  /** The name of the file's format, or `opaque` if it is stored as plain bytes. */
  format: string | null;
  codec: string | null;
  nodes: number | null;
  fingerprint: string | null;
  /** This says why the file is stored as plain bytes. */
  reason: string | null;
  /** The SHA-256 of the file that this one is coded against. */
  base: string | null;
  canonical: boolean;
  unwrapped: string | null;
  source_size: number | null;
  source_sha256: string | null;
  stated_kind: "bdd" | "zdd" | null;
  /** When the version was added, in seconds since 1970. Releases before 0.3 did not record it. */
  added: number | null;
  mtime: number | null;
  mtime_nanos: number | null;
  mode: number | null;
  tags: Record<string, string>;
}

/** An entry's name, as text or as bytes, or an entry that a listing has returned. */
export type EntryLike = string | Uint8Array | Pick<Entry, "name" | "name_hex" | "version">;

export interface ListOptions extends TaskOptions {
  /** This lists every version, and not only the latest of each name. */
  allVersions?: boolean | undefined;
  /** This lists directories and symbolic links too. */
  allTypes?: boolean | undefined;
}

export interface ReadOptions extends TaskOptions {
  /** The default is the latest version, or that of the entry which was passed. */
  version?: number | undefined;
}

export interface DiagramOptions extends ReadOptions {
  /** This is the content of a file of names. By default, `NAME.names` is used if it exists. */
  names?: string | Uint8Array | undefined;
  /** This says what the file holds, where its format does not. */
  kind?: "bdd" | "zdd" | undefined;
}

/** A variable is true or false, and an option has one of its named values. */
export type Value = boolean | string;

/**
 * The values that solutions must have. A key is the name of a variable or an option, or else a
 * variable's number. Explanations prefer earlier assumptions, and a `Map` or a list keeps any order.
 */
export type Assumptions =
  Readonly<Record<string, Value | number>> | Iterable<readonly [string | number, Value | number]>;

export interface QueryOptions {
  /** This chooses one of several roots, by its name or by its position from 0. */
  root?: string | number | undefined;
}

export interface SampleOptions extends QueryOptions {
  /** A seed gives the same rows here as in the command and in Python. The default is random. */
  seed?: number | bigint | undefined;
  assume?: Assumptions | undefined;
}

/** Something that can be chosen: an option of a file of names, or a variable outside any option. */
export interface Option {
  name: string;
  /** For a variable, these are false and true. */
  values: readonly Value[];
  /** These variables spell a value's place in `values` as a binary number, lowest bit first. */
  variables: readonly string[];
}

/** The keys of `bddarc info --json` that are about the diagram. */
export interface Facts {
  format: string;
  kind: Kind;
  kind_source: "format" | "nodes" | "stated" | "assumed";
  root_kinds: Kind[] | null;
  /** Terminals count as nodes. */
  nodes: number;
  variables: number;
  /** The number of variables that some node tests. */
  support: number;
  roots: number;
  root_names: string[] | null;
  widest_level: { level: number; variable: number; nodes: number } | null;
  /** The count of each root in decimal, if the diagram is a BDD or a ZDD. */
  solutions: string[] | null;
  fingerprint: string | null;
}

export type Kind = "bdd" | "zdd" | "multi-terminal" | "unstated";

export interface Level {
  variable: number;
  name: string | null;
  nodes: number;
}

/**
 * All nodes of a diagram. The terminals have the first indices, and the inner nodes follow with
 * children before parents. An edge is twice its target's index, plus 1 if it is complemented.
 */
export interface Graph {
  terminals: (boolean | string)[];
  nodes: [level: number, low: number, high: number][];
  roots: number[];
}

export type TargetFormat =
  | "buddy"
  | "dddmp"
  | "dddmp-binary"
  | "lib-bdd"
  | "lib-bdd-bytes"
  | "dd-json"
  | "sylvan"
  | "graphillion"
  | "dot";

/** These match the flags `--root`, `--renumber`, `--as`, `--for` and `--no-complement`. */
export interface ConvertOptions extends QueryOptions {
  renumber?: boolean | undefined;
  kind?: "bdd" | "zdd" | undefined;
  tool?: "cudd" | "oxidd" | "dd" | undefined;
  noComplement?: boolean | undefined;
}

export interface Converted {
  bytes: Uint8Array<ArrayBuffer>;
  /** These say what the format could not hold. */
  warnings: string[];
  /** These are the old and the new number of each variable, if `renumber` was set. */
  renumbered: [number, number][];
}

export interface DiffOptions {
  /** This says what a variable is in the diagram that does not declare it. The default is `free`. */
  missing?: "free" | "false" | undefined;
  /** This is a factor on the work that counting may take. The default is 1. */
  effort?: number | undefined;
}

/** The keys of `bddarc diff --explain --json`. */
export interface Difference {
  same: boolean;
  matched_by: "name" | "number";
  variables_added: (string | number)[];
  variables_removed: (string | number)[];
  roots: RootDifference[];
}

/** How a root of B differs from that of A. Counts are decimal strings. */
export interface RootDifference {
  name: string | null;
  only_in: "a" | "b" | null;
  relation: "same" | "narrower" | "wider" | "incomparable" | null;
  solutions_a: string | null;
  solutions_b: string | null;
  gained: string | null;
  lost: string | null;
  limit: "effort" | "memory" | null;
  gained_example: Record<string, boolean> | null;
  lost_example: Record<string, boolean> | null;
}
