/** Which comes first in a date like 01/02/2024. */
export type DateOrder = "dmy" | "mdy";

/** An instant, and what had to be assumed to get it. */
export interface DateReading {
  readonly timeMs: number;
  /** Written as `2024-01-31` or `2024-01-31T10:00:00Z`, the two forms that are exported. */
  readonly isStandard: boolean;
  /** The reading depends on the {@link DateOrder}. */
  readonly usesOrder: boolean;
  /** The century was not given. */
  readonly hasShortYear: boolean;
  /** The time of day had no zone, so UTC was taken. */
  readonly lacksZone: boolean;
  /** Digits past the millisecond were dropped. */
  readonly isRounded: boolean;
}

const DAY_MS = 86_400_000;
const MAX_LENGTH = 64;
/** As in POSIX `strptime`: 69 is 1969 and 68 is 2068. */
const CENTURY_PIVOT = 69;
const MONTHS = "january february march april may june july august september october november december".split(" ");

const STANDARD = /^(?:\d{4}|[-+]\d{6})-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d{3})?Z)?$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? /i;
const YEAR_FIRST = /^(\d{4}|[-+]\d{6})([-/.])(\d\d?)\2(\d\d?)(?!\d)/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)/;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[- /]([a-z]{3,9})\.?,?[- /](\d{4}|\d\d)(?![\d:])/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?[- /](\d\d?)(?:st|nd|rd|th)?,?[- /](\d{4}|\d\d)(?![\d:])/i;
const TIME =
  /^(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s?([ap])m)?(?: ?(Z|UTC|GMT|([-+])(\d\d)(?::?([0-5]\d))?))?$/i;

type Time = Pick<DateReading, "timeMs" | "lacksZone" | "isRounded">;

const MIDNIGHT: Time = { timeMs: 0, lacksZone: false, isRounded: false };

interface Day {
  readonly year: string;
  readonly month: number;
  readonly day: number;
  readonly length: number;
  readonly usesOrder?: boolean;
}

/** Reads a date with an optional time. An impossible date is not one, nor is a time finer than a millisecond. */
export function readDate(text: string, order: DateOrder): DateReading | undefined {
  const reading = readRoundedDate(text, order);
  return reading?.isRounded ? undefined : reading;
}

/** As {@link readDate}, but a time that is too fine is rounded down, which keeps it within its day. */
export function readRoundedDate(text: string, order: DateOrder): DateReading | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const rest = text.replace(WEEKDAY, "");
  const day = readDay(rest, order);
  if (day === undefined) return undefined;
  const time = day.length === rest.length ? MIDNIGHT : readTime(rest.slice(day.length));
  if (time === undefined) return undefined;
  const hasShortYear = day.year.length === 2;
  const year = Number(day.year);
  const date = new Date(0);
  date.setUTCFullYear(hasShortYear ? year + (year < CENTURY_PIVOT ? 2000 : 1900) : year, day.month - 1, day.day);
  if (date.getUTCMonth() !== day.month - 1 || date.getUTCDate() !== day.day) return undefined;
  const timeMs = date.setTime(date.getTime() + time.timeMs);
  if (Number.isNaN(timeMs)) return undefined;
  const usesOrder = day.usesOrder === true;
  const { lacksZone, isRounded } = time;
  return { timeMs, isStandard: STANDARD.test(text), usesOrder, hasShortYear, lacksZone, isRounded };
}

/** Whether `date` is a midnight in UTC, which is how a day without a time is stored. */
export function isWholeDay(date: Date): boolean {
  return date.getTime() % DAY_MS === 0;
}

/** ISO 8601 in UTC. With `preferDay`, a midnight is written without its time. */
export function formatDate(date: Date, preferDay: boolean): string {
  if (Number.isNaN(date.getTime())) return "Invalid Date";
  const text = date.toISOString();
  return preferDay && isWholeDay(date) ? text.slice(0, text.indexOf("T")) : text;
}

function readDay(text: string, order: DateOrder): Day | undefined {
  let match = YEAR_FIRST.exec(text);
  if (match) return { year: match[1], month: Number(match[3]), day: Number(match[4]), length: match[0].length };
  match = YEAR_LAST.exec(text);
  if (match) {
    const [day, month] = (order === "dmy" ? [match[1], match[3]] : [match[3], match[1]]).map(Number);
    return { year: match[4], month, day, length: match[0].length, usesOrder: day !== month };
  }
  match = DAY_THEN_NAME.exec(text);
  if (match) return { year: match[3], month: monthNamed(match[2]), day: Number(match[1]), length: match[0].length };
  match = NAME_THEN_DAY.exec(text);
  if (match) return { year: match[3], month: monthNamed(match[1]), day: Number(match[2]), length: match[0].length };
  return undefined;
}

/** 1 to 12, or 0 for a word that is no month. */
function monthNamed(word: string): number {
  const start = word.toLowerCase();
  return MONTHS.findIndex((month) => month.startsWith(start)) + 1;
}

function readTime(text: string): Time | undefined {
  const match = TIME.exec(text);
  if (match === null) return undefined;
  const [
    ,
    hourText,
    minute,
    second = "0",
    fraction = "",
    half = "",
    zone = "",
    sign,
    zoneHour = "0",
    zoneMinute = "0",
  ] = match;
  let hour = Number(hourText);
  if (hour > (half === "" ? 23 : 12) || Number(minute) > 59 || Number(second) > 59 || Number(zoneHour) > 23) {
    return undefined;
  }
  if (half !== "") hour = (hour % 12) + (half.toLowerCase() === "p" ? 12 : 0);
  const zoneMinutes = (Number(zoneHour) * 60 + Number(zoneMinute)) * (sign === "-" ? -1 : 1);
  const seconds = (hour * 60 + Number(minute) - zoneMinutes) * 60 + Number(second);
  const timeMs = seconds * 1000 + Number(fraction.slice(0, 3).padEnd(3, "0"));
  return { timeMs, lacksZone: zone === "", isRounded: fraction.length > 3 && Number(fraction.slice(3)) > 0 };
}
