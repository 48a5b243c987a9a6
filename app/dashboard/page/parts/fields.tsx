import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";

interface FieldProps<Value> {
  label: string;
  /** Where a table's heading says it already. */
  hideLabel?: boolean;
  hint?: string;
  disabled?: boolean;
  value: Value;
  onChange: (value: Value) => void;
}

interface ControlProps {
  id: string;
  disabled?: boolean;
  "aria-describedby"?: string;
}

function Labelled(
  props: Omit<FieldProps<never>, "value" | "onChange"> & {
    children: (control: ControlProps) => ComponentChildren;
  },
): VNode {
  const { label, hideLabel, hint, disabled, children } = props;
  const id = useId();
  return (
    <div class="field">
      <label for={id} class={hideLabel ? "unseen" : undefined}>
        {label}
      </label>
      {children({ id, disabled, "aria-describedby": hint && `${id}-hint` })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

export function TextField(
  props: FieldProps<string> & { placeholder?: string; required?: boolean; list?: string },
): VNode {
  const { value, onChange, placeholder, required, list } = props;
  return (
    <Labelled {...props}>
      {(control) => (
        <input
          {...{ ...control, value, placeholder, required, list }}
          autocomplete="off"
          spellcheck={false}
          maxLength={200}
          onInput={({ currentTarget }) => onChange(currentTarget.value)}
        />
      )}
    </Labelled>
  );
}

/** Leaves what is being typed alone, such as "1." or an empty line, while it means the same. */
function useTypedText<Control extends { value: string }>(
  text: string,
  normalize: (typed: string) => string,
) {
  const ref = useRef<Control>(null);
  useLayoutEffect(() => {
    if (ref.current && normalize(ref.current.value) !== text) ref.current.value = text;
  }, [text]);
  return ref;
}

type NumberProps = { min?: number; max?: number; step?: number };

/** With a placeholder it may be left empty, and says so what that means. */
export function NumberField(
  props: NumberProps &
    (
      | (FieldProps<number> & { placeholder?: undefined })
      | (FieldProps<number | undefined> & { placeholder: string })
    ),
): VNode {
  const { value, min, max, step = "any", placeholder } = props;
  const ref = useTypedText<HTMLInputElement>(String(value ?? ""), (typed) =>
    typed === "" ? "" : String(Number(typed)),
  );
  const take = ({ valueAsNumber, validity }: HTMLInputElement): void => {
    if (!validity.valid) return;
    if (!Number.isNaN(valueAsNumber)) props.onChange(valueAsNumber);
    else if (props.placeholder !== undefined) props.onChange(undefined);
  };
  return (
    <Labelled {...props}>
      {(control) => (
        <input
          {...{ ...control, ref, min, max, step, placeholder }}
          type="number"
          required={placeholder === undefined}
          onInput={({ currentTarget }) => take(currentTarget)}
        />
      )}
    </Labelled>
  );
}

export function NotesField(props: FieldProps<string>): VNode {
  return (
    <Labelled {...props}>
      {(control) => (
        <textarea
          {...control}
          rows={2}
          maxLength={8000}
          value={props.value}
          onInput={({ currentTarget }) => props.onChange(currentTarget.value)}
        />
      )}
    </Labelled>
  );
}

function linesOf(text: string): string[] {
  const lines = text.split("\n").map((line) => line.replace(/\p{Cc}/gu, " ").trim());
  return [...new Set(lines.filter(Boolean))];
}

export function LinesField(props: FieldProps<string[]>): VNode {
  const ref = useTypedText<HTMLTextAreaElement>(props.value.join("\n"), (typed) =>
    linesOf(typed).join("\n"),
  );
  return (
    <Labelled {...props}>
      {(control) => (
        <textarea
          {...{ ...control, ref }}
          rows={4}
          onInput={({ currentTarget }) => props.onChange(linesOf(currentTarget.value))}
        />
      )}
    </Labelled>
  );
}

export type Choices<Value> = readonly (readonly [value: Value, text: string])[];

export function SelectField<Value extends string | number>(
  props: FieldProps<Value> & { choices: Choices<Value> },
): VNode {
  const { choices, value, onChange } = props;
  return (
    <Labelled {...props}>
      {(control) => (
        <select
          {...control}
          value={value}
          onChange={({ currentTarget }) => onChange(choices[currentTarget.selectedIndex]![0])}
        >
          {choices.map(([each, text]) => (
            <option key={each} value={each}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Labelled>
  );
}

export function Checkbox({
  label,
  hideLabel,
  disabled,
  value,
  onChange,
}: FieldProps<boolean>): VNode {
  return (
    <label class="checkbox">
      <input
        type="checkbox"
        checked={value}
        disabled={disabled}
        onChange={({ currentTarget }) => onChange(currentTarget.checked)}
      />
      <span class={hideLabel ? "unseen" : undefined}>{label}</span>
    </label>
  );
}

/** Its buttons act for themselves: see `Action`. */
export function Fields({ children }: { children: ComponentChildren }): VNode {
  return <form onSubmit={(event) => event.preventDefault()}>{children}</form>;
}
