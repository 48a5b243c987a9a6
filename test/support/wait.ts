import { vi } from "vitest";

/** Resolves with the condition's first truthy value. The deadline only catches a hang. */
export function until<T>(condition: () => T | Promise<T>) {
  return vi.waitUntil(condition, { timeout: 90_000, interval: 20 });
}
