// Just enough of a BDD package to compile a product model, and to write it as BuDDy does.

const FALSE = 0;
const TRUE = 1;

/** Compiles rules about options. An option with a list of values is coded in binary. */
export class Product {
  /** Each node is its variable, its low child and its high child. */
  #nodes = [[Infinity], [Infinity]];
  #unique = new Map();
  #computed = new Map();
  #options = new Map();
  #variables = 0;
  #root = TRUE;

  /** `options` maps each name to its values, or to null for one that is merely there or not. */
  constructor(options) {
    for (const [name, values] of Object.entries(options)) {
      const bits = values ? Math.ceil(Math.log2(values.length)) : 1;
      const variables = Array.from({ length: bits }, () => this.#variables++);
      this.#options.set(name, { name, variables, ...(values && { values }) });
      if (values) {
        this.#require(this.is(name, ...values));
      }
    }
  }

  /** Says that an option has one of these values. A value that the product lacks never holds. */
  is(name, ...values) {
    const option = this.#options.get(name);
    let any = FALSE;
    for (const code of values.map((value) => option?.values.indexOf(value) ?? -1)) {
      if (code >= 0) {
        const literal = (variable, bit) => this.#literal(variable, (code >> bit) & 1);
        any = this.#ite(any, TRUE, this.all(...option.variables.map(literal)));
      }
    }
    return any;
  }

  /** Says that an option without values is there. */
  has(name) {
    const option = this.#options.get(name);
    return option ? this.#literal(option.variables[0], 1) : FALSE;
  }

  not(condition) {
    return this.#ite(condition, FALSE, TRUE);
  }

  all(...conditions) {
    return conditions.reduce((a, b) => this.#ite(a, b, FALSE), TRUE);
  }

  any(...conditions) {
    return conditions.reduce((a, b) => this.#ite(a, TRUE, b), FALSE);
  }

  /** Adds the rule that all `consequences` hold if `condition` does. */
  rule(condition, ...consequences) {
    this.#require(this.#ite(condition, this.all(...consequences), TRUE));
  }

  namesFile() {
    const lines = [...this.#options.values()].map((option) => `  ${JSON.stringify(option)}`);
    return `{"options": [\n${lines.join(",\n")}\n]}\n`;
  }

  buddyFile() {
    const lines = [];
    const isWritten = new Set([FALSE, TRUE]);
    const write = (id) => {
      if (!isWritten.has(id)) {
        isWritten.add(id);
        const [variable, low, high] = this.#nodes[id];
        write(low);
        write(high);
        lines.push(`${id} ${variable} ${low} ${high}\n`);
      }
    };
    write(this.#root);
    const order = Array.from({ length: this.#variables }, (_, level) => `${level} `).join("");
    return `${lines.length} ${this.#variables}\n${order}\n${lines.join("")}`;
  }

  #require(condition) {
    this.#root = this.all(this.#root, condition);
  }

  #literal(variable, value) {
    return value ? this.#node(variable, FALSE, TRUE) : this.#node(variable, TRUE, FALSE);
  }

  #node(variable, low, high) {
    if (low === high) {
      return low;
    }
    const key = `${variable} ${low} ${high}`;
    if (!this.#unique.has(key)) {
      this.#unique.set(key, this.#nodes.push([variable, low, high]) - 1);
    }
    return this.#unique.get(key);
  }

  /** Returns the function "if `condition` then `then` else `otherwise`". */
  #ite(condition, then, otherwise) {
    if (condition === FALSE || then === otherwise) {
      return otherwise;
    }
    if (condition === TRUE) {
      return then;
    }
    const operands = [condition, then, otherwise];
    const key = operands.join();
    if (!this.#computed.has(key)) {
      const top = Math.min(...operands.map((id) => this.#nodes[id][0]));
      const cofactor = (id, side) => (this.#nodes[id][0] === top ? this.#nodes[id][side] : id);
      const branch = (side) => this.#ite(...operands.map((id) => cofactor(id, side)));
      this.#computed.set(key, this.#node(top, branch(1), branch(2)));
    }
    return this.#computed.get(key);
  }
}
