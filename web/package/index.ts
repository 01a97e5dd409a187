/**
 * Reads bddarc's archives and frames, and the files of BDD tools, and answers questions about the
 * diagrams in them.
 *
 * ```js
 * import { open } from "bddarc";
 *
 * const archive = await open("https://example.org/cars.bdda");
 * const car = await archive.diagram("car.bdd");
 * console.log(await car.count({ Towbar: true }));
 * ```
 */

export { Archive, open } from "./archive.js";
export { Diagram, diff } from "./diagram.js";
export { setWasm } from "./engine.js";
export { BddarcError, type ErrorCode } from "./error.js";
export type * from "./types.js";
