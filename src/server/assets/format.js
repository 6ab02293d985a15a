// Numbers and times as the page writes them.

export const MISSING = "–";

/**
 * Digits are grouped by a narrow space, which no country reads as a decimal sign.
 * @type {(value: number | null | undefined, decimals?: number) => string}
 */
export function number(value, decimals = 0) {
  if (value == null || !Number.isFinite(value)) return MISSING;
  const [whole = "", fraction] = Math.abs(value).toFixed(decimals).split(".");
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") : whole;
  const text = fraction ? `${grouped}.${fraction}` : grouped;
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

/** @type {Record<string, number>} */
const DECIMALS = { kN: 1, mm: 3, "kN·m": 2, "°C": 1, MPa: 2, deg: 2 };

/**
 * A reading, with decimals that stay put while it changes.
 * @type {(value: number | null | undefined, unit: string) => string}
 */
export function reading(value, unit) {
  return number(value, DECIMALS[unit] ?? 3);
}

/** @type {(name: string) => string} */
export function label(name) {
  return capital(name.replaceAll("_", " "));
}

/** @type {(text: string) => string} */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @type {(text: string) => string} */
export function sentence(text) {
  return capital(text.trim())
    .replace(/^Piperig/, "piperig")
    .replace(/`([^`]*)`/g, "‘$1’")
    .replace(/(\d) (?=°C|[kM]N|mm|MPa|%)/g, "$1\u00a0")
    .replace(/([^.?!])$/, "$1.");
}

/** @type {(seconds: number) => string} */
export function duration(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  /** @type {[number, string, number, string]} */
  const [large, largeUnit, small, smallUnit] =
    whole < 3600
      ? [60, "min", 1, "s"]
      : whole < 172800
        ? [3600, "h", 60, "min"]
        : [86400, "d", 3600, "h"];
  const rest = Math.floor((whole % large) / small);
  return [Math.floor(whole / large), largeUnit, ...(rest ? [rest, smallUnit] : [])].join("\u00a0");
}

/**
 * A time in a run: `1:02:03.4`.
 * @type {(seconds: number, decimals?: number) => string}
 */
export function elapsed(seconds, decimals = 0) {
  const [whole = "0", fraction] = Math.max(0, seconds).toFixed(decimals).split(".");
  const parts = [Math.floor(+whole / 60) % 60, +whole % 60].map((n) => `${n}`.padStart(2, "0"));
  return `${Math.floor(+whole / 3600)}:${parts.join(":")}${fraction ? `.${fraction}` : ""}`;
}

/** @type {(run: Run, seconds: number) => Date} */
export function moment(run, seconds) {
  return new Date(Date.parse(run.started_utc) + seconds * 1000);
}

/** @type {(date: Date, seconds?: boolean) => string} */
export function clock(date, seconds = false) {
  return date.toTimeString().slice(0, seconds ? 8 : 5);
}

/** @type {(date: Date) => string} */
export function day(date) {
  const midnight = (/** @type {Date} */ of) => new Date(of).setHours(0, 0, 0, 0);
  const days = Math.round((midnight(date) - midnight(new Date())) / 86400e3);
  return ["yesterday", "today", "tomorrow"][days + 1] ?? calendar(date);
}

/** @type {(date: Date) => string} */
export function calendar(date) {
  return date.toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric" });
}

/** @type {(count: number) => string} */
export function bytes(count) {
  return count < 1e9 ? `${Math.ceil(count / 1e6)} MB` : `${number(count / 1e9, 1)} GB`;
}
