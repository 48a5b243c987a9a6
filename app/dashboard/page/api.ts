import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../../core/errors.js";
import type { COMMANDS } from "../server/commands.js";

type Name = keyof typeof COMMANDS;
export type Input<Command extends Name> = NonNullable<(typeof COMMANDS)[Command]["input"]>;
export type Output<Command extends Name> = Awaited<ReturnType<(typeof COMMANDS)[Command]["run"]>>;

export async function call<Command extends Name>(
  name: Command,
  input: Input<Command>,
): Promise<Output<Command>> {
  const response = await fetch(`/api/${name}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(input),
  }).catch(() => {
    throw new Error('The dashboard is not responding. Check that "driftlock ui" is still running.');
  });
  if (!response.ok) throw new Error(await response.text());
  return ((await response.json()) as { result: Output<Command> }).result;
}

export interface Answer<Value> {
  value?: Value;
  failure?: string;
  /** False while it is the answer to an earlier question, or there is none. */
  isCurrent: boolean;
}

/** Asks again whenever the input or `occasion` changes. Without input it asks nothing. */
export function useAnswer<Command extends Name>(
  name: Command,
  input: Input<Command> | undefined,
  occasion?: unknown,
): Answer<Output<Command>> {
  const question = JSON.stringify([name, input, occasion]);
  const [answer, setAnswer] = useState<Omit<Answer<Output<Command>>, "isCurrent">>({});
  const [answered, setAnswered] = useState("");
  useEffect(() => {
    if (!input) return undefined;
    let isWanted = true;
    const take = (next: typeof answer): void => {
      if (!isWanted) return;
      setAnswer(next);
      setAnswered(question);
    };
    call(name, input).then(
      (value) => take({ value }),
      (error) => take({ failure: messageOf(error) }),
    );
    return () => void (isWanted = false);
  }, [question]);
  return { ...answer, isCurrent: answered === question };
}

export function fileAddress(path: string): string {
  return `/files/${path.split("/").map(encodeURIComponent).join("/")}`;
}
