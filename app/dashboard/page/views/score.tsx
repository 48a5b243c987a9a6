import type { VNode } from "preact";
import type { AttentionScore, Estimate } from "../../../../analysis/attention/score.js";
import { amount } from "../../wording.js";
import { Message, Table, Warnings } from "../parts/layout.js";

function Period({ score }: { score: AttentionScore }): VNode {
  const { scanningPeriodSeconds: seconds, scanningPeriodValid: isValid } = score;
  const start = `Shortest scanning period: ${amount(seconds, 2, "s")}`;
  if (seconds === null)
    return <Message tone="warn" text="The shortest scanning period needs both t_on and t_off." />;
  if (isValid === null)
    return <Message tone="warn" text={`${start}, not checked, because t_s is not known.`} />;
  if (isValid)
    return <Message tone="good" text={`${start}, valid, because t_off is less than t_s.`} />;
  return <Message tone="warn" text={`${start}, not valid, because t_off is not less than t_s.`} />;
}

export function Score({ score }: { score: AttentionScore }): VNode {
  const row = (name: string, meaning: string, time: Estimate) =>
    [
      name,
      name,
      meaning,
      amount(time.meanSeconds, 2, "s"),
      amount(time.standardErrorSeconds, 2, "s"),
      time.count,
    ] as const;
  return (
    <>
      <Table
        heading={["Measure", "Time", "Mean", "Standard error", "Parts"]}
        rows={[
          row("t_on", `to rise above ${score.threshold}`, score.tOn),
          row("t_off", `to fall below ${score.threshold}`, score.tOff),
          row("t_s", "that the level then stays there", score.tS),
        ]}
      />
      <Period score={score} />
      <Warnings texts={score.warnings} />
    </>
  );
}
