/** What went wrong. Later releases may add codes. */
export type ErrorCode =
  /** The file is cut short or has changed, beyond what its parity mends. */
  | "damaged"
  /** The file or the entry is in no format that bddarc reads as a diagram. */
  | "not-a-diagram"
  /** A later release of bddarc has written the file. */
  | "newer-release"
  /** The work needs more memory than the budget allows, or than the system gives. */
  | "too-large"
  /** The archive has no entry of this name or version. */
  | "not-found"
  /** The diagram is neither a BDD nor a ZDD, so it has no solutions to ask about. */
  | "not-boolean"
  /** No solution satisfies the assumptions. */
  | "no-solution"
  /** The format cannot hold the diagram. */
  | "cannot-convert"
  /** The file of names is malformed, or does not fit the diagram. */
  | "invalid-names"
  /** An argument is wrong, such as the name of a variable. */
  | "invalid-argument"
  /** A local file cannot be read. */
  | "unreadable"
  /** The host cannot be reached, or the connection was lost. */
  | "network"
  /** The host answers, but does not allow pages from other origins to read the file. */
  | "cors"
  /** The host has answered with an error status. */
  | "http"
  /** The file has changed on the host since it was opened. */
  | "changed"
  /** This is a fault in bddarc. */
  | "internal";

interface Details {
  cause?: unknown;
  conflict?: string[];
  status?: number;
}

/** Every failure is one of these, except that a cancelled call rejects with its signal's reason. */
export class BddarcError extends Error {
  override readonly name = "BddarcError";
  readonly code: ErrorCode;
  /** For `no-solution`, this names a minimal set of the assumptions that conflict. */
  readonly conflict: string[] | undefined;
  /** For `http`, this is the status. */
  readonly status: number | undefined;

  constructor(code: ErrorCode, message: string, details: Details = {}) {
    super(message, "cause" in details ? { cause: details.cause } : {});
    this.code = code;
    this.conflict = details.conflict;
    this.status = details.status;
  }
}
