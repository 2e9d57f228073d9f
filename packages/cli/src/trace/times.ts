// From the times that logs write to seconds.

const NUMBER = /^\+?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i;
const ISO = /^(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d?):(\d\d:\d\d)([.,]\d+)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?$/i;
const ACCESS_LOG = /^\[?(\d\d)\/([A-Za-z]{3})\/(\d{4}):(\d\d:\d\d:\d\d)(?:\.\d+)? ([-+]\d{4})\]?$/;

/** 2001, in seconds since 1970. A trace whose times are below it counts from its own start. */
export const EARLIEST_DATE_SECONDS = 1e9;

/**
 * `undefined` for what is not a time. Unless `perSecond` gives its unit, a number is in seconds, or where that
 * would be past the year 5000, in the first of milli-, micro- and nanoseconds that is not.
 */
export function parseTime(text: string, perSecond?: number): number | undefined {
  if (!NUMBER.test(text)) return parseDate(text);
  let time = Number(text);
  if (!Number.isFinite(time)) return undefined;
  if (perSecond !== undefined) return time / perSecond;
  while (time >= 100 * EARLIEST_DATE_SECONDS) time /= 1000;
  return time;
}

/** A time without a zone is taken as UTC, which has no hour that comes twice. */
function parseDate(text: string): number | undefined {
  const iso = ISO.exec(text);
  if (iso) {
    const [, year, month, day, hour = '', rest, fraction = '', zone = 'Z'] = iso;
    const offset = /\d/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z';
    const seconds = toSeconds(`${year}-${month}-${day}T${hour.padStart(2, '0')}:${rest}${offset}`);
    return seconds === undefined ? undefined : seconds + Number(`0.${fraction.slice(1)}`);
  }
  const [, day, month, year, time, zone] = ACCESS_LOG.exec(text) ?? [];
  return day === undefined ? undefined : toSeconds(`${day} ${month} ${year} ${time} ${zone}`);
}

function toSeconds(date: string): number | undefined {
  const ms = Date.parse(date);
  return Number.isNaN(ms) ? undefined : ms / 1000;
}
