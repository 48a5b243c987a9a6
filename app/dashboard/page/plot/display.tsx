// What all plots share, so that they show the same seconds through the same filters.
import type { VNode } from "preact";
import type { DisplayFilters } from "../../streams/display-filter.js";
import { formOf, type Form } from "../forms.js";
import { SelectField, type Choices } from "../parts/fields.js";
import { tabStore, useStore } from "../store.js";

type Display = DisplayFilters & { spanSeconds: number };

const SPANS: Choices<number> = [1, 2, 5, 10, 30, 60].map((each) => [each, `${each} s`]);
const inHz = (values: number[]): Choices<number> => [
  [0, "Off"],
  ...values.map((hz) => [hz, `${hz} Hz`] as const),
];

const display = tabStore<Display>("display", { spanSeconds: 10, highPassHz: 0, notchHz: 0 });

export function useDisplay(): Form<Display> {
  return formOf(useStore(display), (changes) => display.set({ ...display.value, ...changes }));
}

export function SpanField({ disabled }: { disabled?: boolean }): VNode {
  return (
    <SelectField
      label="Time span"
      choices={SPANS}
      disabled={disabled}
      {...useDisplay().bind("spanSeconds")}
    />
  );
}

export function FilterFields({ disabled }: { disabled?: boolean }): VNode {
  const { values, bind } = useDisplay();
  return (
    <>
      <SelectField
        label="High-pass"
        choices={inHz([0.1, 0.5, 1, 5])}
        disabled={disabled}
        {...bind("highPassHz")}
      />
      <SelectField
        label="Notch"
        choices={inHz([50, 60])}
        disabled={disabled}
        {...bind("notchHz")}
      />
      {values.highPassHz + values.notchHz > 0 && (
        <small>Filters only the EEG and ECG plots, not the recording.</small>
      )}
    </>
  );
}
