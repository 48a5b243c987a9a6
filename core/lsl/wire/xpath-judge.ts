import { createRequire } from "node:module";
import type { Worker } from "node:worker_threads";

// Any host may send a query, and a short one can take hours. So they run on a thread that can be
// ended, and the samples never wait for them.
const WORKER_SOURCE = `
const { parentPort, workerData } = require("node:worker_threads");
const xpath = require(workerData.xpath);
const { DOMParser } = require(workerData.xmldom);
parentPort.on("message", ({ query, xml }) => {
  const node = new DOMParser({ onError() {} }).parseFromString(xml, "text/xml").documentElement;
  parentPort.postMessage("started");
  try {
    parentPort.postMessage(xpath.parse(query).evaluateBoolean({ node }));
  } catch {
    parentPort.postMessage(false);
  }
});`;

const DEADLINE_MS = 2000;
const MAX_HEAP_MB = 256;
const MAX_WAITING = 1024;
const MAX_BANNED = 256;

interface Question {
  query: string;
  xml: string;
  answer: (matches: boolean | undefined) => void;
}

/** Evaluates XPath predicates on headers, one at a time. */
export class XPathJudge {
  private readonly waiting: Question[] = [];
  private readonly banned = new Set<string>();
  private worker?: Worker;
  private deadline?: NodeJS.Timeout;

  /** Undefined when too many are waiting. A query that is invalid or too costly does not match. */
  matches(query: string, xml: string): Promise<boolean | undefined> {
    if (this.waiting.length >= MAX_WAITING) return Promise.resolve(undefined);
    return new Promise((answer) => {
      if (this.waiting.push({ query, xml, answer }) === 1) this.askNext();
    });
  }

  async close(): Promise<void> {
    for (const { answer } of this.waiting.splice(0)) answer(undefined);
    await this.stopWorker();
  }

  private askNext(): void {
    while (this.waiting[0] && this.banned.has(this.waiting[0].query)) {
      this.waiting.shift()!.answer(false);
    }
    const question = this.waiting[0];
    if (!question) return;
    (this.worker ??= this.startWorker()).postMessage({ query: question.query, xml: question.xml });
  }

  private startWorker(): Worker {
    const require = createRequire(import.meta.url);
    const threads = require("node:worker_threads") as { Worker: typeof Worker };
    const worker = new threads.Worker(WORKER_SOURCE, {
      eval: true,
      execArgv: [],
      workerData: { xpath: require.resolve("xpath"), xmldom: require.resolve("@xmldom/xmldom") },
      resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
    });
    worker.on("message", (message: boolean | "started") => {
      if (worker !== this.worker) return;
      clearTimeout(this.deadline);
      if (message === "started") this.deadline = setTimeout(() => this.giveUp(), DEADLINE_MS);
      else {
        this.waiting.shift()?.answer(message);
        this.askNext();
      }
    });
    worker.on("error", () => worker === this.worker && this.giveUp());
    worker.unref();
    return worker;
  }

  private giveUp(): void {
    void this.stopWorker();
    if (this.banned.size >= MAX_BANNED) this.banned.clear();
    if (this.waiting[0]) this.banned.add(this.waiting[0].query);
    this.askNext();
  }

  private async stopWorker(): Promise<void> {
    const { worker } = this;
    clearTimeout(this.deadline);
    this.worker = undefined;
    await worker?.terminate();
  }
}
