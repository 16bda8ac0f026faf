import { isAscii, isUtf8 } from "node:buffer";
import { KeelstoreError } from "@keelstore/node";
import iconv from "iconv-lite";
import { listNames } from "../values/column-names.js";
import type { InputFile } from "./input-file.js";
import type { Notes } from "./row-source.js";

/** Thrown after all the text before the fault has been yielded, so that the reader can name the line. */
export class UndecodableText extends Error {}

const BYTE_ORDER_MARKS = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

const OTHER_FORMATS = [
  ["504b0304", "a ZIP archive or an Excel workbook; save the sheet as CSV"],
  ["d0cf11e0", "an Excel 97 workbook; save the sheet as CSV"],
  ["1f8b", "compressed with gzip; pipe it in through gunzip -c"],
  ["28b52ffd", "compressed with zstd; pipe it in through zstd -dc"],
  ["5041523115", "a Parquet file; convert it to CSV or JSON"],
  ["4152524f573100", "an Arrow file; convert it to CSV or JSON"],
  ["53514c69746520666f726d6174203300", "a SQLite database; export the table as CSV or JSON"],
  ["255044462d", "a PDF document"],
  ["89504e47", "a PNG image"],
] as const;

const SHOWN_WORDS = 4;
const SNIFF_BYTES = 4096;
/** Western text has few non-ASCII letters in a row, where Cyrillic, Greek and East Asian code pages have little else. */
const NON_ASCII_RUN = /[^\0-\x7f\xa0€£°«»“”„‘’–—…©®™]{4,}|\ufffd/g;
/** The accented letters of one language each. A run of these is Western however long it is. */
const WESTERN_RUN = /^(?:[äöüß]+|[àâçéèêëîïôùûüœ]+|[áéíóúüñ¿¡]+|[åæøäöé]+|[àáâãçéêíóôõú]+|[àèéìòù]+)$/i;
/** What UTF-8's accented letters and punctuation look like when read as Windows-1252. */
const UTF8_AS_WESTERN = /[ÂÃ][\xa0-\xbf]|â€/;
const NAME_IT = "name the file's encoding with --encoding, such as windows-1252, windows-1251, shift_jis or gbk";
const MIXED = "the file mixes UTF-8 with another encoding; save it again in one, or choose one with --encoding";

/** Whether `--encoding` can take this name. */
export function isKnownEncoding(name: string): boolean {
  return iconv.encodingExists(name) && !/^(base64|hex)$/i.test(name);
}

/** The file's text, in pieces. A byte-order mark decides the encoding, then `declared`, then the content. */
export function* decode(file: InputFile, declared: string | undefined, notes: Notes): Generator<string> {
  const [head] = file.chunks();
  if (head === undefined) return;
  const magic = head.toString("hex", 0, 16);
  const other = OTHER_FORMATS.find(([start]) => magic.startsWith(start));
  if (other) throw new KeelstoreError("UNSUPPORTED_FORMAT", `${file.name} is ${other[1]}`);
  const encoding = BYTE_ORDER_MARKS.find(([mark]) => magic.startsWith(mark))?.[1] ?? declared ?? sniffUtf16(head);
  const isUnicode = encoding === undefined || /^utf-?8$/i.test(encoding);
  let isFirst = true;
  for (const text of isUnicode ? decodeUtf8(file, encoding === undefined, notes) : decodeAs(file, encoding)) {
    yield isFirst ? text.replace(/^\ufeff+/, "") : text;
    isFirst = false;
  }
}

/** Delimiters, digits and line ends have a zero byte in UTF-16, always on the same side. */
function sniffUtf16(head: Buffer): string | undefined {
  const length = Math.min(head.length, SNIFF_BYTES);
  const zeros = [0, 0];
  for (let at = 0; at < length; at++) if (head[at] === 0) zeros[at % 2]++;
  const [even, odd] = zeros;
  if (Math.max(even, odd) < Math.max(2, length / 8) || Math.min(even, odd) * 4 > Math.max(even, odd)) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

function* decodeAs(file: InputFile, encoding: string): Generator<string> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding);
  const isUtf = /^(utf|ucs)/i.test(encoding);
  let sizeBytes = 0;
  for (const chunk of file.chunks()) {
    sizeBytes += chunk.length;
    const text = decoder.write(chunk);
    const fault = isUtf ? -1 : text.indexOf("\ufffd");
    yield fault < 0 ? text : text.slice(0, fault);
    if (fault >= 0) throw new UndecodableText(`this is not valid ${encoding}; ${NAME_IT}`);
  }
  const rest = decoder.end() ?? "";
  if (rest.includes("\ufffd") || (/^utf-?(16|32)/i.test(encoding) && sizeBytes % 2 === 1)) {
    throw new UndecodableText(`the file ends in the middle of a ${encoding} character`);
  }
  yield rest;
}

/** With `mayBeWestern`, a file whose first non-ASCII bytes are not UTF-8 is read as Windows-1252. */
function* decodeUtf8(file: InputFile, mayBeWestern: boolean, notes: Notes): Generator<string> {
  let seen: "ascii" | "utf-8" | "western" = "ascii";
  for (const bytes of wholeCharacters(file.chunks())) {
    if (seen !== "western") {
      const validBytes = isUtf8(bytes) ? bytes.length : validUtf8Length(bytes);
      if (!isAscii(bytes.subarray(0, validBytes))) seen = "utf-8";
      if (validBytes === bytes.length) {
        yield bytes.toString();
        continue;
      }
      if (seen === "utf-8" || !mayBeWestern) {
        yield bytes.toString("utf8", 0, validBytes);
        const byte = `byte 0x${bytes[validBytes].toString(16)} is not UTF-8`;
        throw new UndecodableText(`${byte}; ${seen === "utf-8" ? MIXED : NAME_IT}`);
      }
      seen = "western";
    }
    const text = iconv.decode(bytes, "windows-1252");
    if (!notes.has("encoding")) {
      const reading = `${file.name} is not UTF-8 and was read as Windows-1252, which gives ${accentedWords(text)}`;
      notes.add("encoding", `${reading}; if that is garbled, --encoding names another, such as windows-1250`);
    }
    const foreign = [...text.matchAll(NON_ASCII_RUN)].find(([run]) => !WESTERN_RUN.test(run));
    const fault = foreign ?? UTF8_AS_WESTERN.exec(text);
    yield text.slice(0, fault?.index);
    if (fault)
      throw new UndecodableText(foreign ? `this is not UTF-8 and does not look like Windows-1252; ${NAME_IT}` : MIXED);
  }
}

/** The first few words that depend on the code page. Only a reader can tell whether they came out right. */
function accentedWords(text: string): string {
  const words = new Set(text.split(/[\0-/:-@[-`{-\x7f]+/).filter((word) => /[^\0-\x7f]/.test(word)));
  return listNames([...words].slice(0, SHOWN_WORDS));
}

/** Moves the start of a UTF-8 character that a chunk cuts short over to the next chunk. */
function* wholeCharacters(chunks: Iterable<Buffer>): Generator<Buffer> {
  let carried: Buffer = Buffer.alloc(0);
  for (const chunk of chunks) {
    const bytes = carried.length === 0 ? chunk : Buffer.concat([carried, chunk]);
    let end = bytes.length;
    for (let at = Math.max(0, end - 3); at < bytes.length; at++) if (bytes[at] >= 0xc0) end = at;
    carried = bytes.subarray(end);
    yield bytes.subarray(0, end);
  }
  yield carried;
}

function validUtf8Length(bytes: Buffer): number {
  let at = 0;
  while (at < bytes.length) {
    const length = bytes[at] < 0x80 ? 1 : bytes[at] < 0xe0 ? 2 : bytes[at] < 0xf0 ? 3 : 4;
    if (length > 1 && !isUtf8(bytes.subarray(at, at + length))) break;
    at += length;
  }
  return at;
}
