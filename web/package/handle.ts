/** Keeps a file or a diagram inside the module for as long as JavaScript refers to it. */

import { Engine } from "./engine.js";
import type { TaskOptions } from "./types.js";

type Load = (engine: Engine, id: number, task: TaskOptions) => Promise<void>;

let lastId = 0;

function release({ engine, id }: { engine: Engine; id: number }): void {
  engine.run({ request: { call: "close", id } });
}

const collected = new FinalizationRegistry(release);

/**
 * Names an object in the module, and knows how to make it. So if the module has run out of memory
 * and was started anew, or if the object was closed, its next use makes it again.
 */
export class Handle {
  readonly id = ++lastId;
  readonly #load: Load;
  #engine: Engine | undefined;
  #loading: Promise<Engine> | undefined;

  constructor(load: Load) {
    this.#load = load;
  }

  /** Returns the engine, once the object is in it. */
  async ready(task: TaskOptions = {}): Promise<Engine> {
    if (this.#engine !== undefined && !this.#engine.hasCrashed) {
      return this.#engine;
    }
    this.#loading ??= this.#make(task).finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  async #make(task: TaskOptions): Promise<Engine> {
    this.close();
    const engine = await Engine.current();
    try {
      await this.#load(engine, this.id, task);
    } catch (error) {
      release({ engine, id: this.id });
      throw error;
    }
    this.#engine = engine;
    collected.register(this, { engine, id: this.id }, this);
    return engine;
  }

  close(): void {
    if (this.#engine !== undefined) {
      collected.unregister(this);
      release({ engine: this.#engine, id: this.id });
      this.#engine = undefined;
    }
  }
}
