// The zones as a ring. Clockwise come the free zones, the main queue and probation, each queue from
// its oldest zone to its open one. From the hub outwards, a sector shows live, dead and free space.
import type { ZoneQueue, ZoneSummary } from 'shmcache';
import { type Space, totalBytes } from './charts.js';
import type { Size } from './layout.js';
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

export function queueStyle(queue: ZoneQueue, alternate = false): Style {
  if (queue === 'free') return 'faint';
  return alternate ? `${queue}Alternate` : queue;
}

/** A cell is about twice as tall as wide, so lengths are in rows. One row all round is left for the marks. */
const radiusIn = ({ width, height }: Size): number => Math.min(height, width / 2) / 2 - 1;

/** How many zones share a sector, so that each sector is wide enough to see. */
export function zonesPerSector(zones: number, size: Size): number {
  return Math.ceil(zones / Math.max(8, Math.floor(radiusIn(size) * 5.5)));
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

function drawBand(ring: Ring, sectors: Sector[], size: Size): Span[][] {
  const outer = radiusIn(size);
  const inner = outer * HUB;
  const cellAt = (x: number, y: number): Span => {
    const inBand = (dy: number): boolean => {
      const distance = Math.hypot(x, y + dy);
      return distance >= inner && distance <= outer;
    };
    const [upper, lower] = [inBand(-0.25), inBand(0.25)];
    if (!upper && !lower) return BLANK;
    const place = ((Math.atan2(x, -y) / (2 * Math.PI) - ring.turn + 2) % 1) * ring.zones.length;
    const index = sectors.findLastIndex(({ start }) => start <= place);
    const sector = sectors[index];
    if (sector === undefined) return BLANK;
    const depth = Math.min(0.94, Math.max(0.06, (Math.hypot(x, y) - inner) / (outer - inner)));
    const bytesBelow = depth * totalBytes(sector);
    if (bytesBelow < sector.liveBytes) {
      return repeat(upper && lower ? '█' : upper ? '▀' : '▄', 1, queueStyle(sector.queue, index % 2 === 1));
    }
    // Shades have no half cells, so they take a cell only when its centre is in the band.
    if (!inBand(0)) return BLANK;
    return bytesBelow < sector.liveBytes + sector.deadBytes ? DEAD : FREE;
  };
  return Array.from({ length: size.height }, (_, row) =>
    Array.from({ length: size.width }, (_, column) =>
      cellAt((column + 0.5 - size.width / 2) / 2, row + 0.5 - size.height / 2),
    ),
  );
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
  return cells;
}
