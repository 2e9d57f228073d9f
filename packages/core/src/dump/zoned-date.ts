// Dates that say their time zone, as `date`, databases and HTTP write them. Date.parse alone would take much
// else, and read it in the local zone.

const ISO_8601 = new RegExp(
  String.raw`^(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?` +
    // After an offset, Go adds the zone's abbreviation, and Java and Temporal its name.
    String.raw` ?(?:Z|UTC|GMT|([+-]\d\d)(?::?(\d\d))?(?: [A-Z]{3,5})?)(?:\[[\w/+-]+\])?$`,
  'i',
);

/** In milliseconds since 1970, or NaN. */
export function parseZonedDate(text: string): number {
  const match = ISO_8601.exec(text);
  if (!match) return parseHttpDate(text);
  const [, year, month, day, hour, minute, second = '00', fraction = '0', ...zone] = match;
  const [zoneHours = '+00', zoneMinutes = '00'] = zone;
  const date = `${year}-${month}-${day}`;
  // Date.parse takes 30 February for a day in March.
  if (!new Date(date).toJSON()?.startsWith(date)) return NaN;
  return Date.parse(`${date}T${hour}:${minute}:${second}.${fraction}${zoneHours}:${zoneMinutes}`);
}

function parseHttpDate(text: string): number {
  const date = new Date(text);
  return date.toUTCString() === text ? date.getTime() : NaN;
}
