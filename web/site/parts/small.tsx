/** Small parts that several views share. */

import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { counted, MAX_PLAIN_DIGITS, shortCount, visible } from "../text.js";

/** Shows a view's title, which also becomes that of the tab, and takes the keyboard's focus. */
export function Title({ text, children }: { text: string; children?: ComponentChildren }) {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${text} · bddarc`;
    // An embedded page must not take the focus from the page around it.
    if (window.parent === window) {
      heading.current?.focus({ preventScroll: true });
      scrollTo(0, 0);
    }
  }, [text]);
  return (
    <h1 ref={heading} tabIndex={-1}>
      {children ?? text}
    </h1>
  );
}

export function Tags({ tags }: { tags: Record<string, string> }) {
  return (
    <span class="tags">
      {Object.entries(tags).map(([key, value]) => (
        <span key={key} class="tag">
          <span class="muted">{visible(key)}=</span>
          {visible(value)}
        </span>
      ))}
    </span>
  );
}

/** Shows a count. A long one is rounded, and its exact digits are one click away. */
export function Count({ digits }: { digits: string }) {
  if (digits.length <= MAX_PLAIN_DIGITS) {
    return <span class="count">{shortCount(digits)}</span>;
  }
  return (
    <details class="long-count">
      <summary>
        <span class="count">{shortCount(digits)}</span>
        <span class="link">Show all {counted(digits.length, "digit")}</span>
      </summary>
      <p class="digits">{digits}</p>
    </details>
  );
}

export function Stat({ label, children }: { label: string; children: ComponentChildren }) {
  return (
    <div class="stat">
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function Scroll({ label, children }: { label: string; children: ComponentChildren }) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: The keyboard can scroll only what has the focus.
    <section class="scroll" tabIndex={0} aria-label={label}>
      {children}
    </section>
  );
}

interface SelectProps<T> {
  label: string;
  value: T;
  options: [value: T, text: string][];
  onChange(value: T): void;
}

export function Select<T>({ label, value, options, onChange }: SelectProps<T>) {
  const pick = (position: number) => onChange((options[position] as [T, string])[0]);
  return (
    <label class="field">
      <span>{label}</span>
      <select
        value={options.findIndex((option) => option[0] === value)}
        onChange={(event) => pick(event.currentTarget.selectedIndex)}
      >
        {options.map(([, text], position) => (
          <option key={position} value={position}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

interface CheckProps {
  label: string;
  isChecked: boolean;
  onChange(isChecked: boolean): void;
}

export function Check({ label, isChecked, onChange }: CheckProps) {
  return (
    <label class="check">
      <input
        type="checkbox"
        checked={isChecked}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      {label}
    </label>
  );
}

interface SearchProps {
  label: string;
  value: string;
  onInput(value: string): void;
}

export function Search({ label, value, onInput }: SearchProps) {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      autocomplete="off"
      spellcheck={false}
      value={value}
      onInput={(event) => onInput(event.currentTarget.value)}
    />
  );
}

interface FileButtonProps {
  label: string;
  isPrimary?: boolean;
  onFiles(files: File[]): void;
}

export function FileButton({ label, isPrimary, onFiles }: FileButtonProps) {
  const input = useRef<HTMLInputElement>(null);
  const take = (element: HTMLInputElement) => {
    const files = [...(element.files ?? [])];
    // Otherwise the same file could not be chosen again.
    element.value = "";
    if (files.length > 0) {
      onFiles(files);
    }
  };
  return (
    <>
      <button
        type="button"
        class={isPrimary ? "primary" : ""}
        onClick={() => input.current?.click()}
      >
        {label}
      </button>
      <input
        ref={input}
        type="file"
        multiple
        hidden
        onChange={(event) => take(event.currentTarget)}
      />
    </>
  );
}

/** Shows the first items of a list that may be long, and a button for more. */
export function useFirst(step: number) {
  const [limit, setLimit] = useState(step);
  const more = (total: number) =>
    total > limit && (
      <button type="button" class="more" onClick={() => setLimit(limit + step)}>
        Show {Math.min(step, total - limit)} more of {counted(total - limit, "other")}
      </button>
    );
  return { limit, more };
}
