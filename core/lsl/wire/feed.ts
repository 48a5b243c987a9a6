import type { StreamHeader } from "../../stream/header.js";
import type { ReceivedSamples } from "../transport.js";
import { ArchiveReader } from "./archive-reader.js";
import { FeedReader } from "./feed-reader.js";
import { END_OF_HEAD, MAX_HEAD_BYTES, NOT_LSL, parseFeedAnswer, speaksLegacy } from "./messages.js";

/**
 * All that an outlet sends after a feed request: its answer, then samples in the protocol that the
 * answer names. No I/O: the socket reads straight into `space()`.
 */
export class Feed {
  private readonly samples: FeedReader;
  /** Chosen once the answer is whole. */
  private reader?: FeedReader | ArchiveReader;
  private readonly answer = Buffer.allocUnsafe(MAX_HEAD_BYTES);
  private answerBytes = 0;

  constructor(
    private readonly header: StreamHeader,
    onReady: () => void,
    onSamples: (samples: ReceivedSamples) => void,
  ) {
    this.samples = new FeedReader(header, onReady, onSamples);
    if (speaksLegacy(header)) this.reader = new ArchiveReader(header, this.samples);
  }

  /** Once set, nothing more is read. */
  get fault(): string | undefined {
    return this.samples.fault;
  }

  /** Where the next bytes go. Never empty. */
  space(): Buffer {
    return this.reader?.space() ?? this.answer.subarray(this.answerBytes);
  }

  /** Call it when `byteCount` bytes have been put into `space()`. */
  commit(byteCount: number): void {
    if (this.fault) return;
    if (this.reader) return this.reader.commit(byteCount);
    const received = this.answer.subarray(0, this.answerBytes + byteCount);
    const length = received.indexOf(END_OF_HEAD);
    if (length >= 0) {
      const reader = this.readAnswer(length);
      // Both readers start with more space than an answer has.
      reader?.commit(received.copy(reader.space(), 0, length + END_OF_HEAD.length));
    } else if (received.length === MAX_HEAD_BYTES) this.samples.fault = NOT_LSL;
    else this.answerBytes = received.length;
  }

  /** Call it when the sender has closed the connection. liblsl ends a refusal with no empty line. */
  end(): void {
    if (!this.fault && !this.reader && this.answerBytes > 0) this.readAnswer(this.answerBytes);
  }

  private readAnswer(length: number): FeedReader | ArchiveReader | undefined {
    const { header, samples } = this;
    const answer = parseFeedAnswer(this.answer.toString("utf8", 0, length), header.uid);
    if ("fault" in answer) samples.fault = answer.fault;
    else this.reader = answer.isArchive ? new ArchiveReader(header, samples) : samples;
    return this.reader;
  }
}
