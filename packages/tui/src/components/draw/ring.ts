// The zones as a ring. Clockwise come the free zones, the main queue and probation, each queue from
// its oldest zone to its open one. From the hub outwards, a sector shows live, dead and free space.
import type { ZoneQueue, ZoneSummary } from '@shmcache/core';
import { type Space, totalBytes } from './charts.js';
import { clamp, type Size } from './size.js';
import { faint, fit, type Line, repeat, type Span, span, type Style, type Text, widthOf } from './line.js';

export interface Sector extends Space {
  queue: ZoneQueue;
  /** Its first place in ring order. */
  start: number;
  zones: number;
}

export interface Ring {
  /** In ring order. */
  zones: readonly ZoneSummary[];
  /** Where the order starts, in turns from the top. */
  turn: number;
  /** A place in ring order to point at. */
  selected?: number | undefined;
  /** Lines for the hub; those that do not fit are left out. */
  hub: (width: number) => Text[];
}

export const OPEN_MARK = span('●', 'strong');
export const OLDEST_MARK = span('×', 'strong');
const QUEUE_MARKS: Record<ZoneQueue, Span> = { free: span(' '), main: faint('m'), probation: faint('p') };
const BLANK = span(' ');
const DEAD = span('▒', 'dead');
const FREE = faint('·');
/** The hub's part of the radius. */
const HUB = 0.56;
/** More, and their alternating shades blur into a chequerboard. */
const MAX_SECTORS = 64;

export function queueStyle(queue: ZoneQueue, alternate = false): Style {
  if (queue === 'free') return 'faint';
  return alternate ? `${queue}Alternate` : queue;
}

/** A cell is about twice as tall as wide, so lengths are in rows. One row all round is left for the marks. */
const radiusIn = ({ width, height }: Size): number => Math.min(height, width / 2) / 2 - 1;

/** How many zones share a sector, so that each sector is wide enough to see. */
export function zonesPerSector(zones: number, size: Size): number {
  return Math.ceil(zones / clamp(Math.floor(radiusIn(size) * 5.5), 8, MAX_SECTORS));
}

/** A sector never spans two queues. */
export function groupZones(zones: readonly ZoneSummary[], perSector: number): Sector[] {
  const sectors: Sector[] = [];
  zones.forEach((zone, place) => {
    let sector = sectors.at(-1);
    if (sector?.queue !== zone.queue || sector.zones === perSector) {
      sector = { queue: zone.queue, start: place, zones: 0, liveBytes: 0, deadBytes: 0, freeBytes: 0 };
      sectors.push(sector);
    }
    sector.zones++;
    sector.liveBytes += zone.liveBytes;
    sector.deadBytes += zone.deadBytes;
    sector.freeBytes += zone.freeBytes;
  });
  return sectors;
}

/** A cell of the band. Angles are in turns from the top; depth runs from 0 at the hub to 1 at the rim. */
interface BandCell {
  row: number;
  column: number;
  angle: number;
  depth: number;
  /** How live space is drawn there: at an edge, by half a cell. */
  block: string;
  /** Shades have no half cells, so they take only a cell whose centre is in the band. */
  shaded: boolean;
}

/** Sorted by angle. */
function layOutBand(size: Size): BandCell[] {
  const outer = radiusIn(size);
  const inner = outer * HUB;
  const depthAt = (x: number, y: number): number => (Math.hypot(x, y) - inner) / (outer - inner);
  const inBand = (x: number, y: number): boolean => Math.abs(depthAt(x, y) - 0.5) <= 0.5;
  const band: BandCell[] = [];
  for (let row = 0; row < size.height; row++) {
    for (let column = 0; column < size.width; column++) {
      const [x, y] = [(column + 0.5 - size.width / 2) / 2, row + 0.5 - size.height / 2];
      const [upper, lower] = [inBand(x, y - 0.25), inBand(x, y + 0.25)];
      if (!upper && !lower) continue;
      const angle = (Math.atan2(x, -y) / (2 * Math.PI) + 1) % 1;
      // Kept off the ends, so that a sliver of dead or live space does not take a whole edge.
      const depth = clamp(depthAt(x, y), 0.06, 0.94);
      band.push({
        row,
        column,
        angle,
        depth,
        block: upper && lower ? '█' : upper ? '▀' : '▄',
        shaded: inBand(x, y),
      });
    }
  }
  return band.sort((a, b) => a.angle - b.angle);
}

/** The shape changes only with the size, and working it out costs more than all the rest of the ring. */
let lastBand: { size: Size; cells: BandCell[] } | undefined;

function drawBand(ring: Ring, sectors: Sector[], size: Size): Span[][] {
  if (lastBand?.size.width !== size.width || lastBand.size.height !== size.height) {
    lastBand = { size, cells: layOutBand(size) };
  }
  const rows = Array.from({ length: size.height }, () => Array<Span>(size.width).fill(BLANK));
  let index = 0;
  for (const { row, column, angle, depth, block, shaded } of lastBand.cells) {
    const place = ((angle - ring.turn + 1) % 1) * ring.zones.length;
    if (place < (sectors[index]?.start ?? 0)) index = 0;
    while (place >= (sectors[index + 1]?.start ?? Infinity)) index++;
    const [sector, cells] = [sectors[index], rows[row]];
    if (sector === undefined || cells === undefined) continue;
    const bytesBelow = depth * totalBytes(sector);
    if (bytesBelow < sector.liveBytes)
      cells[column] = repeat(block, 1, queueStyle(sector.queue, index % 2 === 1));
    else if (shaded) cells[column] = bytesBelow < sector.liveBytes + sector.deadBytes ? DEAD : FREE;
  }
  return rows;
}

/** Marks go round the rim, the most important first. One whose cell is taken moves along to the next. */
function drawMarks(cells: Span[][], ring: Ring, sectors: Sector[], size: Size): void {
  const radius = radiusIn(size) + 0.7;
  const mark = (place: number, glyph: Span, tries: number): void => {
    for (let step = 0; step < tries; step++) {
      const angle = (place / ring.zones.length + ring.turn) * 2 * Math.PI + (step * 0.4) / radius;
      const row = cells[Math.floor(size.height / 2 - Math.cos(angle) * radius)];
      const column = Math.floor(size.width / 2 + Math.sin(angle) * radius * 2);
      if (row?.[column] !== BLANK) continue;
      row[column] = glyph;
      return;
    }
  };
  ring.zones.forEach((zone, place) => {
    if (zone.open) mark(place + 0.5, OPEN_MARK, 12);
    if (zone.oldest) mark(place + 0.5, OLDEST_MARK, 12);
  });
  if (ring.selected !== undefined) mark(ring.selected + 0.5, span('*', 'selected'), 12);
  // Round a small ring a letter for each sector is clutter, so there main goes without saying.
  const lettered = radius < 6 ? sectors.filter(({ queue }) => queue === 'probation') : sectors;
  for (const sector of lettered) mark(sector.start + sector.zones / 2, QUEUE_MARKS[sector.queue], 1);
}

function drawHub(cells: Span[][], hub: Ring['hub'], size: Size): void {
  const radius = radiusIn(size) * HUB;
  const width = 2 * Math.floor(radius * 1.5) + (size.width % 2);
  const lines = hub(width)
    .filter((text) => widthOf(text) <= width)
    .slice(0, Math.floor(radius * 1.1));
  const top = Math.floor((size.height - lines.length) / 2);
  lines.forEach((text, index) => {
    const used = widthOf(text);
    cells[top + index]?.splice(Math.floor((size.width - used) / 2), used, ...fit(text, used));
  });
}

export function drawRing(ring: Ring, size: Size): Line[] {
  if (radiusIn(size) < 1) return [];
  const sectors = groupZones(ring.zones, zonesPerSector(ring.zones.length, size));
  const cells = drawBand(ring, sectors, size);
  drawMarks(cells, ring, sectors, size);
  drawHub(cells, ring.hub, size);
  return cells.map((row) => row.slice(0, row.findLastIndex((cell) => cell !== BLANK) + 1));
}
