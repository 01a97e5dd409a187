/** One option in the configurator's list. */

import { Component, type ComponentChildren } from "preact";
import { useFirst } from "../parts/small.js";
import { optionText, type Setting, valueText } from "./configuration.js";

const VALUES_AT_ONCE = 60;

export interface RowActions {
  pick(setting: Setting, value: string): void;
  askWhy(name: string): void;
}

interface RowProps {
  setting: Setting;
  /** This lists the choices that force the option. It is empty if the diagram alone does. */
  reason: string | undefined;
  /** These values could not replace the chosen one. */
  blocked: string[] | undefined;
  canAsk: boolean;
  /** A row that is not rendered again still finds the current actions here. */
  actions: { current: RowActions };
  children?: ComponentChildren;
}

function appearance({ setting, reason, blocked, canAsk }: RowProps): string {
  return JSON.stringify([setting.state, setting.value, setting.possible, reason, blocked, canAsk]);
}

export class OptionRow extends Component<RowProps> {
  /** A click changes few rows, and rendering all of them would take longer than the query. */
  override shouldComponentUpdate(next: RowProps): boolean {
    const hasNote = next.children !== undefined || this.props.children !== undefined;
    return hasNote || appearance(next) !== appearance(this.props);
  }

  render() {
    const { setting, children } = this.props;
    return (
      <li class={`option ${setting.state}`}>
        <div>
          <h3>{optionText(setting.option)}</h3>
          <Reason {...this.props} />
        </div>
        <Values {...this.props} />
        {children}
      </li>
    );
  }
}

function Reason({ setting, reason, canAsk, actions }: RowProps) {
  const { state, possible, option, value } = setting;
  if (possible.length === 0 || (value !== undefined && !option.values.includes(value))) {
    return <p class="why">Its variables spell a number that has no name</p>;
  }
  if (state !== "forced") {
    return state === "random" ? <p class="why">Picked at random</p> : null;
  }
  if (reason !== undefined) {
    return <p class="why">{reason === "" ? "Always so" : `Forced by ${reason}`}</p>;
  }
  return (
    <p class="why">
      Forced{" "}
      {canAsk && (
        <button type="button" class="link" onClick={() => actions.current.askWhy(option.name)}>
          Why?
        </button>
      )}
    </p>
  );
}

function Values({ setting, blocked, actions }: RowProps) {
  const { option, state, possible } = setting;
  const { limit, more } = useFirst(VALUES_AT_ONCE);
  const isImpossible = (value: string) =>
    state === "chosen" ? blocked?.includes(value) : !possible.includes(value);
  const shown = option.values.filter((value, code) => code < limit || value === setting.value);
  return (
    <fieldset class="values" aria-label={optionText(option)}>
      {shown.map((value) => {
        const style = value === setting.value ? state : isImpossible(value) ? "impossible" : "";
        return (
          <button
            key={value}
            type="button"
            class={`value ${style}`}
            aria-pressed={style === "chosen"}
            onClick={() => actions.current.pick(setting, value)}
          >
            {valueText(option, value)}
            {style !== "" && style !== "chosen" && <span class="hidden">, {style}</span>}
          </button>
        );
      })}
      {more(option.values.length)}
    </fieldset>
  );
}
