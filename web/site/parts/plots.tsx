/** A plot of bars and a plot of a line, in SVG. */

import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { powerOfTen } from "../text.js";

const HEIGHT = 190;
const MARGIN = { top: 10, right: 14, bottom: 24, left: 48 };
const MIN_LABEL_DISTANCE = 64;
const MAX_DOTS = 60;

export interface Point {
  /** A point without a value leaves a gap. */
  value: number | undefined;
  /** This stands under the axis. */
  label: string;
  /** This stands under the plot while the pointer is over the point. */
  detail: string;
}

interface Axis {
  low: number;
  high: number;
  ticks: number[];
  format(tick: number): string;
}

/** Returns an axis with a few round ticks. On a logarithmic one, the values are the exponents. */
function axisFor(values: number[], isLogarithmic: boolean): Axis {
  const min = isLogarithmic ? Math.min(...values) : 0;
  const max = Math.max(...values, min + 1);
  const rough = Math.max(1, (max - min) / 4);
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * ([1, 2, 5].find((factor) => factor * magnitude >= rough) ?? 10);
  const low = Math.floor(min / step) * step;
  const count = Math.ceil((max - low) / step);
  const ticks = Array.from({ length: count + 1 }, (_, number) => low + number * step);
  const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });
  return {
    low,
    high: low + count * step,
    ticks,
    format: isLogarithmic ? powerOfTen : compact.format,
  };
}

/** Follows the width of an element, so that a plot fills it and its text keeps its size. */
function useWidth() {
  const element = useRef<HTMLElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const measured = element.current as HTMLElement;
    setWidth(measured.clientWidth);
    const observer = new ResizeObserver(() => setWidth(measured.clientWidth));
    observer.observe(measured);
    return () => observer.disconnect();
  }, []);
  return { element, width: Math.max(width, 200) };
}

interface PlotProps {
  kind: "bars" | "line";
  /** This describes the plot for screen readers. */
  label: string;
  caption: string;
  points: Point[];
  isLogarithmic?: boolean;
}

export function Plot({ kind, label, caption, points, isLogarithmic = false }: PlotProps) {
  const { element, width } = useWidth();
  const [pointedAt, setPointedAt] = useState<number>();
  const values = points.map((point) => point.value).filter((value) => value !== undefined);
  const axis = axisFor(values.length > 0 ? values : [0], isLogarithmic);
  const slot = (width - MARGIN.left - MARGIN.right) / Math.max(points.length, 1);
  const bottom = HEIGHT - MARGIN.bottom;
  const x = (position: number) => MARGIN.left + (position + 0.5) * slot;
  const y = (value: number) =>
    bottom - ((value - axis.low) / (axis.high - axis.low)) * (bottom - MARGIN.top);
  const labelStep = Math.ceil(MIN_LABEL_DISTANCE / slot);

  const marks: ComponentChildren[] = [];
  let line = "";
  points.forEach(({ value }, at) => {
    if (value === undefined) {
      return;
    }
    const style = at === pointedAt ? "mark active" : "mark";
    if (kind === "bars") {
      const barWidth = Math.min(slot > 4 ? slot * 0.8 : slot, 48);
      const height = value > 0 ? Math.max(1, bottom - y(value)) : 0;
      const box = { x: x(at) - barWidth / 2, y: bottom - height, width: barWidth, height };
      marks.push(<rect class={style} {...box} />);
    } else {
      line += `${line === "" ? "M" : "L"}${x(at)} ${y(value)}`;
      marks.push(
        <circle class={style} cx={x(at)} cy={y(value)} r={points.length > MAX_DOTS ? 2 : 4} />,
      );
    }
  });

  const point = (event: PointerEvent) => {
    const left = (element.current as HTMLElement).getBoundingClientRect().left;
    setPointedAt(Math.floor((event.clientX - left - MARGIN.left) / slot));
  };
  return (
    <figure class={`plot ${kind}`} ref={element}>
      <svg
        viewBox={`0 0 ${width} ${HEIGHT}`}
        height={HEIGHT}
        role="img"
        aria-label={label}
        onPointerMove={point}
        onPointerDown={point}
        onPointerLeave={(event) => event.pointerType === "mouse" && setPointedAt(undefined)}
      >
        {axis.ticks.map((tick) => (
          <g key={tick}>
            <line
              class="grid"
              x1={MARGIN.left}
              x2={width - MARGIN.right}
              y1={y(tick)}
              y2={y(tick)}
            />
            <text x={MARGIN.left - 8} y={y(tick) + 4} text-anchor="end">
              {axis.format(tick)}
            </text>
          </g>
        ))}
        {points.map(
          ({ label }, at) =>
            at % labelStep === 0 && (
              <text key={at} x={x(at)} y={HEIGHT - 6} text-anchor="middle">
                {label}
              </text>
            ),
        )}
        <path class="line" d={line} />
        {marks}
      </svg>
      <figcaption>{points[pointedAt ?? -1]?.detail ?? caption}</figcaption>
    </figure>
  );
}
