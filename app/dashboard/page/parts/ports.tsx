import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAnswer } from "../api.js";
import { TextField } from "./fields.js";

interface PortProps {
  label?: string;
  value: string;
  onChange: (port: string) => void;
  isEmulated: boolean;
  placeholder?: string;
}

let lastListId = 0;

/** Suggests this computer's serial ports, looked up again whenever it gets the focus. */
export function PortField({ isEmulated, placeholder, label = "Port", ...bound }: PortProps): VNode {
  const [list] = useState(() => `ports-${++lastListId}`);
  const [visits, setVisits] = useState(0);
  const { value: ports = [] } = useAnswer("ports.list", visits > 0 ? {} : undefined, visits);
  return (
    <div onFocusIn={() => setVisits(visits + 1)}>
      <TextField
        {...{ ...bound, list }}
        label={label}
        disabled={isEmulated}
        placeholder={isEmulated ? "emulated" : placeholder || "e.g. COM5"}
      />
      <datalist id={list}>
        {ports.map(({ path, description }) => (
          <option value={path}>{description}</option>
        ))}
      </datalist>
    </div>
  );
}
