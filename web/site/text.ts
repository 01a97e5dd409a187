/** Numbers, dates and users' names, as people are shown them. */

import type { Entry } from "bddarc";

/** A count with more digits than this is shown in scientific notation first. */
export const MAX_PLAIN_DIGITS = 18;

const LIST_FORMAT = new Intl.ListFormat("en-GB");
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** Escapes the characters that are invisible, or that would reorder the text around them. */
export function visible(text: string): string {
  const escaped = (character: string) => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return text.replace(/[\p{Cc}\p{Bidi_Control}\u200b\ufeff]/gu, escaped);
}

export function grouped(number: number | bigint): string {
  return number.toLocaleString("en");
}

export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${grouped(count)} ${count === 1 ? singular : plural}`;
}

export function powerOfTen(exponent: number): string {
  return `10${[...String(exponent)].map((digit) => SUPERSCRIPTS[Number(digit)]).join("")}`;
}

/** Shows a count in decimal, exactly if it is short and otherwise by its first three digits. */
export function shortCount(digits: string): string {
  if (digits.length <= MAX_PLAIN_DIGITS) {
    return grouped(BigInt(digits));
  }
  const [mantissa, carry] = Number(`${digits[0]}.${digits.slice(1, 8)}`)
    .toExponential(2)
    .split("e");
  return `${mantissa} × ${powerOfTen(digits.length - 1 + Number(carry))}`;
}

/** Returns the logarithm of a count that may be far beyond the range of a number. */
export function log10(digits: string): number {
  const head = digits.slice(0, 15);
  return Math.log10(Number(head)) + digits.length - head.length;
}

export function size(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const unit = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${(bytes / 1024 ** unit).toFixed(unit === 0 ? 0 : 1)} ${units[unit]}`;
}

/** Returns when a version was added. For those of early releases, the file's time stands in. */
export function dateOf(entry: Entry, withTime = false): string {
  const date = new Date((entry.added ?? entry.mtime ?? Number.NaN) * 1000);
  if (Number.isNaN(date.getTime())) {
    return "";
  }
  const time = withTime ? ({ timeStyle: "short" } as const) : {};
  return date.toLocaleString(undefined, { dateStyle: "medium", ...time });
}

export function listed(items: string[]): string {
  return LIST_FORMAT.format(items);
}

/** Turns one of the library's messages, which start in lower case, into a sentence. */
export function sentence(message: string): string {
  const text = visible(message).replace(/^(it|the|a|one)\b/, (word) => {
    return word.charAt(0).toUpperCase() + word.slice(1);
  });
  return `${text}.`;
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Returns a field that a spreadsheet takes as text, and never as a formula. */
export function csvField(text: string): string {
  const isFormula = /^\s*[=+\-@]/.test(text) && !Number.isFinite(Number(text));
  const field = (isFormula ? "'" : "") + visible(text);
  return field === "" || /[,;"]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field;
}
