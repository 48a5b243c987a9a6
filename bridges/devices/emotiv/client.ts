import type { WebSocket } from "ws";
import type { ZodType } from "zod";
import { sleep, untilAborted, withDeadline } from "../../../core/clock.js";
import { setting } from "../../../core/setting-names.js";
import type { Link } from "../../runtime/device.js";
import { faultShape, parseMessage, subjectShape, type Fault } from "./messages.js";
import { explainRefusal, isFault, isMomentary } from "./refusals.js";

// Authorizing goes through Emotiv's cloud.
const REPLY_TIMEOUT_SECONDS = 30;
const RETRY_PAUSES_SECONDS = [0.2, 0.5, 1, 2, 4, 8];
const MAX_QUOTED_CHARACTERS = 200;
const SESSION_KEY = Buffer.from('"sid"');
const REPLY_KEYS = ['"id"', '"result"', '"error"'].map((key) => Buffer.from(key));

type Message = Record<string, unknown>;

/** JSON-RPC with Cortex. Samples go on to the link; replies, which hold secrets, never do. */
export class CortexClient {
  /** Rejects when the socket closes, Cortex warns of a fault, or the link is stopped. */
  private readonly ended: Promise<never>;
  /** The codes of the harmless warnings that have come. */
  readonly warnings = new Set<number>();
  /** Once it is known. Cortex also warns of other people's headsets. */
  headsetId: string | undefined;
  /** Likewise: the end of an earlier session may be told late. */
  sessionId: string | undefined;
  private readonly waiting = new Map<unknown, (reply: Message) => void>();
  private readonly secrets: string[] = [];
  private lastId = 0;
  private end!: (reason: Error) => void;

  constructor(
    private readonly socket: WebSocket,
    private readonly link: Link,
  ) {
    this.ended = new Promise((_, reject) => (this.end = reject));
    this.ended.catch(() => undefined);
    socket.on("message", (bytes: Buffer) => this.route(bytes));
    socket.on("close", () =>
      this.end(new Error("Cortex closed the connection. Check that EMOTIV Launcher is running.")),
    );
    void untilAborted(link.signal).then(() => this.end(new Error("The bridge has stopped.")));
  }

  /** Keeps these out of all messages, even if Cortex repeats them. */
  conceal(...secrets: string[]): void {
    this.secrets.push(...secrets);
  }

  /**
   * Asks again after a momentary refusal, as a new connection would cost a session.
   * `onResult` runs before the next message is handled, which a promise cannot ensure.
   */
  async request<Result>(
    method: string,
    params: Message,
    shape: ZodType<Result>,
    onResult?: (result: Result) => void,
  ): Promise<Result> {
    for (const seconds of RETRY_PAUSES_SECONDS) {
      try {
        return await this.requestOnce(method, params, shape, onResult);
      } catch (error) {
        if (!isMomentary(error)) throw error;
        await this.pause(seconds);
      }
    }
    return this.requestOnce(method, params, shape, onResult);
  }

  private requestOnce<Result>(
    method: string,
    params: Message,
    shape: ZodType<Result>,
    onResult?: (result: Result) => void,
  ): Promise<Result> {
    const id = ++this.lastId;
    const replied = new Promise<Result>((resolve, reject) => {
      this.waiting.set(id, (reply) => {
        const fault = faultShape.safeParse(reply.error).data;
        if (fault) return reject(this.explain(`refused ${method}`, fault));
        const result = shape.safeParse(reply.result);
        if (!result.success) {
          const remedy = `Check that ${setting("url")} is Cortex's, and update EMOTIV Launcher.`;
          return reject(new Error(`The reply to ${method} has an unknown format. ${remedy}`));
        }
        onResult?.(result.data);
        resolve(result.data);
      });
    });
    this.socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
    return withDeadline(
      this.link.clock,
      REPLY_TIMEOUT_SECONDS,
      Promise.race([replied, this.ended]),
      () => new Error(`Cortex did not reply to ${method}. Restart EMOTIV Launcher.`),
    );
  }

  /** Rejects as soon as the connection ends. */
  async pause(seconds: number): Promise<void> {
    await Promise.race([sleep(this.link.clock, seconds, this.link.signal), this.ended]);
    this.link.signal.throwIfAborted();
  }

  explain(what: string, { code, message }: Fault): Error {
    const said = typeof message === "string" ? message : "";
    const safe = this.secrets.reduce((text, secret) => text.replaceAll(secret, "…"), said);
    return explainRefusal(
      what,
      code,
      safe.replace(/\p{Cc}/gu, " ").slice(0, MAX_QUOTED_CHARACTERS),
    );
  }

  private route(bytes: Buffer): void {
    // Nearly all messages are samples, and the decoder parses those.
    const isSample = bytes.includes(SESSION_KEY) && !REPLY_KEYS.some((key) => bytes.includes(key));
    if (isSample) return void this.link.receive(bytes);
    const message = parseMessage(bytes);
    if (!message) {
      // A garbled reply may hold part of a token, so only its size goes on to be counted.
      this.link.receive(new Uint8Array(bytes.length));
    } else if ("sid" in message) {
      this.link.receive(bytes);
    } else if ("warning" in message && !("id" in message)) {
      this.warn(message.warning);
    } else {
      this.waiting.get(message.id)?.(message);
      this.waiting.delete(message.id);
    }
  }

  private warn(warning: unknown): void {
    const fault = faultShape.safeParse(warning).data;
    const { headsetId, sessionId } = subjectShape.safeParse(fault?.message).data ?? {};
    const isOfAnother =
      (headsetId && headsetId !== this.headsetId) || (sessionId && sessionId !== this.sessionId);
    if (!fault || isOfAnother) return;
    if (isFault(fault.code)) this.end(this.explain("gave a warning", fault));
    else this.warnings.add(fault.code);
  }
}
