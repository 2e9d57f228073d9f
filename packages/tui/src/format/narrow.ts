// Numbers for people: three significant digits, so that columns hold still.

/** Stands for a figure that does not exist, such as the hit ratio of no gets. */
export const NONE = '-';

const threeDigits = (value: number): string => value.toFixed(value < 9.995 ? 2 : value < 99.95 ? 1 : 0);

function scaled(value: number, base: number, units: string[]): string {
  let unit = 0;
  let rest = value;
  for (; rest >= 999.5 && unit < units.length - 1; unit++) rest /= base;
  return `${unit === 0 ? Math.round(rest) : threeDigits(rest)}${units[unit] ?? ''}`;
}

export const count = (value: number): string => scaled(value, 1000, ['', 'k', 'M', 'G', 'T', 'P']);

export const exact = (value: number): string => String(value).replace(/\B(?=(\d{3})+$)/g, ',');

export function bytes(value: number): string {
  return scaled(value, 1024, [' B', ' KiB', ' MiB', ' GiB', ' TiB']).replace(/\.0+ /, ' ');
}

export function rate(perSecond: number | undefined): string {
  if (perSecond === undefined) return NONE;
  return perSecond > 0 && perSecond < 0.95 ? Math.max(perSecond, 0.1).toFixed(1) : count(perSecond);
}

/** Never rounds to all or nothing what is not. */
export function percent(share: number | undefined): string {
  if (share === undefined) return NONE;
  if (share <= 0) return '0%';
  if (share >= 1) return '100%';
  return share < 0.0005 ? '<0.1%' : `${Math.min(share * 100, 99.9).toFixed(1)}%`;
}

export function duration(ms: number | undefined): string {
  if (ms === undefined) return NONE;
  if (ms < 999.5) return `${Math.max(0, Math.round(ms))}ms`;
  if (ms < 9950) return `${Number((ms / 1000).toFixed(1))}s`;
  const seconds = Math.round(ms / 1000);
  const pair = (value: number, per: number, large: string, small: string): string =>
    `${Math.floor(value / per)}${large}${String(value % per).padStart(2, '0')}${small}`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return pair(seconds, 60, 'm', 's');
  if (seconds < 86_400) return pair(Math.floor(seconds / 60), 60, 'h', 'm');
  return pair(Math.floor(seconds / 3600), 24, 'd', 'h');
}

export function plural(amount: number, one: string, many = `${one}s`): string {
  return `${exact(amount)} ${amount === 1 ? one : many}`;
}
