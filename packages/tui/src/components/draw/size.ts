/** In terminal cells. */
export interface Size {
  width: number;
  height: number;
}

export const clamp = (value: number, low: number, high: number): number =>
  Math.max(low, Math.min(high, value));

/** The first row to show so that `cursor` stays near the middle. */
export function scrollTop(cursor: number, rows: number, visible: number): number {
  return clamp(cursor - Math.floor(visible / 2), 0, rows - visible);
}
