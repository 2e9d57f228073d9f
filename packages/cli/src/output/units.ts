// Numbers for people. Intl is avoided: loading its data takes longer than most commands do.

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
const TIME_UNITS = [
  { name: 'd', ms: 86_400_000 },
  { name: 'h', ms: 3_600_000 },
  { name: 'm', ms: 60_000 },
  { name: 's', ms: 1000 },
];

/** `1,234,567`, rounded to a whole number. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `1 entry`, `2,000 entries`. */
export function countOf(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatCount(count)} ${count === 1 ? singular : plural}`;
}

/** `512 B`, `1.5 KiB`, `64 MiB`. */
export function formatBytes(bytes: number): string {
  let amount = bytes;
  let unit = 0;
  for (; amount >= 1023.95 && unit < BYTE_UNITS.length - 1; unit++) amount /= 1024;
  return `${Number(amount.toFixed(1))} ${BYTE_UNITS[unit]}`;
}

/** `250ms`, `1.5s`, `4m 30s`, `2d 3h`. */
export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)}ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(1))}s`;
  let restMs = Math.round(ms / 1000) * 1000;
  const parts = TIME_UNITS.map((unit) => {
    const amount = Math.floor(restMs / unit.ms);
    restMs -= amount * unit.ms;
    return amount > 0 ? `${amount}${unit.name}` : '';
  });
  const largest = parts.findIndex((part) => part !== '');
  return parts
    .slice(largest, largest + 2)
    .join(' ')
    .trim();
}

/** `0.9731` as `97.3%`. */
export function formatPercent(ratio: number, decimals = 1): string {
  return `${(ratio * 100).toFixed(decimals)}%`;
}

/** How long ago a wall time was, or a dash for none. */
export function formatAge(since: number | undefined): string {
  return since === undefined ? '-' : formatDuration(Math.max(0, Date.now() - since));
}

/** A place in a segment's file, as a hex dump shows it. */
export function formatOffset(offset: number): string {
  return `0x${offset.toString(16)}`;
}
