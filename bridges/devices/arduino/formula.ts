import type { MathNode } from "mathjs";
import { UserError, messageOf } from "../../../core/errors.js";

/** Gives NaN where the formula has no value. */
export type Formula = (x: number) => number;

const MAX_FORMULA_CHARACTERS = 500;
const SYMBOLS = ["x", "pi", "e"];
const OPERATORS = ["+", "-", "*", "/", "^", "%", "mod"];
const FUNCTIONS = "abs sqrt exp log log2 log10 pow min max round floor ceil sin cos tan".split(" ");

/** Only what is listed passes, so a formula in a shared kit file can do nothing but arithmetic. */
function checkArithmetic(node: MathNode): void {
  const { type, op, name, value, args, content } = node as MathNode &
    Partial<{ op: string; name: string; value: unknown; args: MathNode[]; content: MathNode }>;
  const isAllowed =
    type === "ParenthesisNode" ||
    (type === "ConstantNode" && typeof value === "number") ||
    (type === "SymbolNode" && SYMBOLS.includes(name ?? "")) ||
    (type === "OperatorNode" && OPERATORS.includes(op ?? "")) ||
    (type === "FunctionNode" && FUNCTIONS.includes(name ?? ""));
  if (!isAllowed) throw new Error(`"${node.toString()}" is not allowed`);
  (content ? [content] : args)?.forEach(checkArithmetic);
}

export async function compileFormula(text: string): Promise<Formula> {
  // The number-only build loads in half the time, and has no complex results.
  const { parse } = await import("mathjs/number");
  try {
    if (text.length > MAX_FORMULA_CHARACTERS)
      throw new Error(`it has more than ${MAX_FORMULA_CHARACTERS} characters`);
    const tree = parse(text);
    checkArithmetic(tree);
    const code = tree.compile();
    const scope = new Map([["x", 1]]);
    // Finds a wrong number of arguments now, and not with a participant waiting.
    code.evaluate(scope);
    return (x) => {
      try {
        const value = code.evaluate(scope.set("x", x)) as number;
        return Number.isFinite(value) ? value : NaN;
      } catch {
        return NaN;
      }
    };
  } catch (error) {
    throw new UserError(
      `The formula "${text.slice(0, 80)}" cannot be used: ${messageOf(error)}. Write it with ` +
        `numbers, ${SYMBOLS.join(", ")}, ${OPERATORS.join(" ")} and ${FUNCTIONS.join(", ")}.`,
    );
  }
}
