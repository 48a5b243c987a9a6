import type { FileHandle } from "node:fs/promises";
import { Zip, ZipDeflate } from "fflate";
import { UserError } from "../../errors.js";
import { escapeXml } from "../../stream/xml.js";
import { writeAt } from "../export/file-access.js";

/** Past this a zip archive needs its 64-bit form, which the library does not write. */
const MAX_ARCHIVE_BYTES = 2 ** 32 - 2 ** 20;
const PROLOGUE = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = "http://schemas.openxmlformats.org";
const MAIN = `${SCHEMAS}/spreadsheetml/2006/main`;
const RELATION = `${SCHEMAS}/officeDocument/2006/relationships`;
const CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const FROZEN_HEADER =
  '<sheetViews><sheetView workbookViewId="0">' +
  '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>';
const PLAIN_STYLES =
  `<styleSheet xmlns="${MAIN}"><fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>` +
  '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>' +
  '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="1"><xf xfId="0"/></cellXfs>' +
  '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>';

export const EMPTY_CELL = "<c/>";

export function numberCell(value: number | bigint): string {
  return `<c><v>${value}</v></c>`;
}

/** An inline string is never taken for a formula. */
export function textCell(text: string): string {
  const escaped = text.replace(
    /[^\t\n\r\x20-\uFFFD]|_(?=x[\da-f]{4}_)/gi,
    (character) => `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`,
  );
  return `<c t="inlineStr"><is><t xml:space="preserve">${escapeXml(escaped)}</t></is></c>`;
}

/** A, B, … Z, AA, for a column from 1. */
function columnLetters(column: number): string {
  if (column === 0) return "";
  return (
    columnLetters(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26))
  );
}

function relationships(targets: readonly [type: string, target: string][]): string {
  const entries = targets.map(
    ([type, target], index) =>
      `<Relationship Id="rId${index + 1}" Type="${RELATION}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${entries.join("")}</Relationships>`;
}

/** Writes a workbook sheet by sheet and row by row. */
export class Workbook {
  private readonly sheetNames: string[] = [];
  private readonly packed: Uint8Array[] = [];
  private readonly zip = new Zip((error, bytes) => {
    if (error) throw error;
    this.packed.push(bytes);
  });
  private sheet: ZipDeflate | undefined;
  private position = 0;
  private rows = 0;
  private text = "";

  constructor(private readonly file: FileHandle) {}

  startSheet(name: string, rows: number, columns: number): void {
    this.endSheet();
    this.sheet = this.startPart(`xl/worksheets/sheet${this.sheetNames.push(name)}.xml`);
    this.rows = 0;
    const size = `<dimension ref="A1:${columnLetters(columns)}${rows}"/>`;
    this.text = `${PROLOGUE}<worksheet xmlns="${MAIN}">${size}${FROZEN_HEADER}<sheetData>`;
  }

  addRow(cells: string): void {
    this.text += `<row r="${++this.rows}">${cells}</row>`;
  }

  /** Moves the rows so far from memory to the file. */
  async flush(): Promise<void> {
    this.sheet?.push(Buffer.from(this.text));
    this.text = "";
    this.position = await writeAt(this.file, this.position, Buffer.concat(this.packed.splice(0)));
    if (this.position > MAX_ARCHIVE_BYTES) {
      throw new UserError(
        "The workbook has exceeded the limit of 4 GiB. Write .h5 or .csv instead.",
      );
    }
  }

  async finish(): Promise<void> {
    this.endSheet();
    for (const [name, xml] of Object.entries(this.indexParts())) {
      this.startPart(name).push(Buffer.from(PROLOGUE + xml), true);
    }
    this.zip.end();
    await this.flush();
  }

  private startPart(name: string): ZipDeflate {
    const part = new ZipDeflate(name, { level: 2 });
    this.zip.add(part);
    return part;
  }

  private endSheet(): void {
    this.sheet?.push(Buffer.from(`${this.text}</sheetData></worksheet>`), true);
    this.sheet = undefined;
  }

  private indexParts(): Record<string, string> {
    const parts = this.sheetNames.map((_, index): [string, string] => [
      "worksheet",
      `worksheets/sheet${index + 1}.xml`,
    ]);
    parts.push(["styles", "styles.xml"]);
    const types = [...parts, ["sheet.main", "workbook.xml"]].map(
      ([type, part]) =>
        `<Override PartName="/xl/${part}" ContentType="${CONTENT_TYPE}.${type}+xml"/>`,
    );
    const sheets = this.sheetNames.map(
      (name, index) =>
        `<sheet name="${escapeXml(name)}" sheetId="${index + 1}" r:id="rId${index + 1}"/>`,
    );
    return {
      "[Content_Types].xml":
        `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
        `<Default Extension="xml" ContentType="application/xml"/>${types.join("")}</Types>`,
      "_rels/.rels": relationships([["officeDocument", "xl/workbook.xml"]]),
      "xl/workbook.xml":
        `<workbook xmlns="${MAIN}" xmlns:r="${RELATION}"><bookViews><workbookView/></bookViews>` +
        `<sheets>${sheets.join("")}</sheets></workbook>`,
      "xl/_rels/workbook.xml.rels": relationships(parts),
      "xl/styles.xml": PLAIN_STYLES,
    };
  }
}
