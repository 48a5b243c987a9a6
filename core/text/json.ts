import { messageOf } from "../errors.js";

/** JSON that someone may have edited. `refusal` gets the cause on one line, with its line if known. */
export function parseJson(text: string, refusal: (cause: string) => Error): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const lineAt = (position: number) => text.slice(0, position).split("\n").length;
    throw refusal(
      messageOf(error)
        .replace(/\s+/g, " ")
        .replace(/(?: in JSON)? at position (\d+).*/, (_, at) => ` in line ${lineAt(Number(at))}`),
    );
  }
}
