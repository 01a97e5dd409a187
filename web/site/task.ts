/** Lets a component wait for the worker. */

import type { Progress } from "bddarc";
import { useLayoutEffect, useState } from "preact/hooks";
import { client } from "./client.js";
import type { Arguments, Failure, Method, Result } from "./protocol.js";

export interface Task<T> {
  /** This is the result for the current key. */
  value: T | undefined;
  /** This is the last result for any key, which can stay on the screen until the next arrives. */
  latest: T | undefined;
  failure: Failure | undefined;
  progress: Progress | undefined;
  isPending: boolean;
  retry(): void;
}

interface State<T> {
  key?: string;
  value?: T;
  failure?: Failure;
  progress?: Progress;
  latest?: T | undefined;
}

/** A file has no fields that JSON shows, so it is known by its name, its size and its time. */
function keyOf(args: unknown): string {
  return JSON.stringify(args, (_, value) =>
    value instanceof File ? [value.name, value.size, value.lastModified] : value,
  );
}

/** Calls a method of the worker whenever its arguments change. It does nothing without arguments. */
export function useTask<M extends Method>(
  method: M,
  args: Arguments<M> | undefined,
  options: { isBrief?: boolean } = {},
): Task<Result<M>> {
  const [tries, setTries] = useState(0);
  const [state, setState] = useState<State<Result<M>>>({});
  const key = keyOf([method, args, tries]);

  // An ordinary effect would wait for the next frame before it asks.
  useLayoutEffect(() => {
    if (args === undefined) {
      return;
    }
    const controller = new AbortController();
    const update = (fields: State<Result<M>>) =>
      setState(({ latest }) => ({ key, latest, ...fields }));
    const onProgress = (progress: Progress) => update({ progress });
    client.call(method, args, { ...options, signal: controller.signal, onProgress }).then(
      (value) => update({ value, latest: value }),
      (failure) => update({ failure }),
    );
    return () => controller.abort();
  }, [key]);

  const { value, failure, progress } = state.key === key ? state : ({} as State<Result<M>>);
  const isPending = args !== undefined && value === undefined && failure === undefined;
  const retry = () => setTries(tries + 1);
  return { value, latest: state.latest, failure, progress, isPending, retry };
}
