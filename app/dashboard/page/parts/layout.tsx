import type { ComponentChildren, VNode } from "preact";
import { useId } from "preact/hooks";
import type { CheckState } from "../../state.js";
import { fileAddress } from "../api.js";

export type Tone = "good" | "wait" | "warn" | "bad";

export const CHECK_TONES: Record<CheckState, Tone> = {
  passed: "good",
  pending: "wait",
  warning: "warn",
  failed: "bad",
};

/** Each tone has a shape of its own, so that nothing rests on colour. */
const SHAPES: Record<Tone, { name: string; ground: string; sign: string }> = {
  good: { name: "OK", ground: "M8 0a8 8 0 1 0 .01 0z", sign: "M4.5 8.3l2.4 2.4 4.6-5" },
  wait: { name: "Waiting", ground: "M8 0a8 8 0 1 0 .01 0z", sign: "M8 4v4.3l2.8 1.7" },
  warn: { name: "Warning", ground: "M8 0l8 15.5H0z", sign: "M8 6v4M8 12.8v.1" },
  bad: {
    name: "Problem",
    ground: "M4.7 0h6.6L16 4.7v6.6L11.3 16H4.7L0 11.3V4.7z",
    sign: "M5.2 5.2l5.6 5.6M10.8 5.2l-5.6 5.6",
  },
};

export function Icon({ tone }: { tone: Tone }): VNode {
  const { name, ground, sign } = SHAPES[tone];
  return (
    <svg class={`icon ${tone}`} viewBox="0 0 16 16" role="img" aria-label={name}>
      <path class="ground" d={ground} />
      <path class="sign" d={sign} />
    </svg>
  );
}

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <span class={`badge ${tone}`}>
      <Icon tone={tone} />
      <span>{children}</span>
    </span>
  );
}

export function Message({ tone, text }: { tone: Tone; text?: ComponentChildren }): VNode | null {
  if (!text) return null;
  return (
    <p class={`message ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon tone={tone} />
      <span>{text}</span>
    </p>
  );
}

export function Warnings(props: { texts?: readonly string[]; title?: string }): VNode {
  const { texts = [], title } = props;
  const lines = texts.map((text) => <span class="line">{text}</span>);
  return (
    <Message tone="warn" text={lines.length > 0 && [title && <strong>{title}</strong>, lines]} />
  );
}

interface CardProps {
  title: string;
  /** Shown beside the title. */
  aside?: ComponentChildren;
  tone?: Tone;
  class?: string;
  children: ComponentChildren;
}

export function Card({ title, aside, tone, class: name = "", children }: CardProps): VNode {
  const id = useId();
  return (
    <section class={`card ${name} ${tone ?? ""}`} aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

export type Figure = readonly [name: string, value: ComponentChildren];

export function Figures({
  items,
  isLarge,
}: {
  items: readonly Figure[];
  isLarge?: boolean;
}): VNode {
  return (
    <dl class={isLarge ? "figures large" : "figures"}>
      {items.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Table(props: {
  heading: readonly string[];
  rows: readonly (readonly [key: string | number, ...cells: ComponentChildren[]])[];
}): VNode {
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {props.heading.map((text) => (
              <th scope="col">{text}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {props.rows.map(([key, ...cells]) => (
            <tr key={key}>
              {cells.map((cell) => (
                <td>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A report opens in a tab of its own, and any other file is downloaded. */
export function FileLink({
  path,
  children,
}: {
  path: string;
  children?: ComponentChildren;
}): VNode {
  const how = /\.html$/i.test(path) ? { target: "_blank", rel: "noopener" } : { download: "" };
  return (
    <a href={fileAddress(path)} {...how}>
      {children ?? path}
    </a>
  );
}

export function FileLinks({ paths }: { paths: readonly string[] }): VNode {
  return (
    <>
      {paths.map((path) => (
        <span class="line">
          <FileLink path={path} />
        </span>
      ))}
    </>
  );
}
