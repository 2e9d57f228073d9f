import type { ChunkReport } from '@shmcache/core';
import { countOf, formatLockName, formatOffset } from '../../format/index.js';
import { bytes } from '../../format/narrow.js';
import { clamp, labelled, panel, placeholder, scrollTop } from '../draw/layout.js';
import { faint, fit, type Line, line, repeat, restyle, spread, strong, type Text } from '../draw/line.js';
import { position } from '../draw/table.js';
import { keyOf, stateOf } from './cells.js';
import type { Page } from './view.js';

const LINK_HEIGHT = 3;
const MAX_LINK_WIDTH = 100;

/** A box with an arrow into its top and a stem out of its bottom. */
function drawLink(entry: ChunkReport, selected: boolean, width: number): Line[] {
  const edge = (left: string, joint: string, right: string): Line =>
    line(faint(`${left}──`), joint, repeat('─', width - 5, 'faint'), faint(right));
  const facts = line(
    ' ',
    fit(labelled('zone', String(entry.zone)), 10),
    width >= 70 ? fit(faint(formatOffset(entry.offset)), 12, 'right') : '',
    fit(bytes(entry.bytes), 9, 'right'),
    fit(stateOf(entry), 8, 'right'),
    ' ',
  );
  const content = spread(line(selected ? '▸ ' : '  ', keyOf(entry.key)), facts, width - 2);
  return [
    edge('╭', '▼', '╮'),
    line(faint('│'), selected ? restyle(content, 'selected') : content, faint('│')),
    edge('╰', '┬', '╯'),
  ];
}

export const chainDetail: Page = {
  opens: 'entry',
  links: ({ detail }) => detail.chain?.entries.map(({ key }) => ({ kind: 'entry', key })) ?? [],
  draw({ detail: { chain }, cursor = 0 }, size) {
    if (chain === undefined) return placeholder('This chain cannot be read now.', size);
    const { bucket, stripe, entries } = chain;
    const heading = {
      title: `Chain ${bucket}`,
      note: `${countOf(entries.length, 'link')}, guarded by ${formatLockName({ kind: 'bucket', index: stripe })}`,
      footer: position(cursor, entries.length),
    };
    return panel(heading, size, ({ width, height }): Text[] => {
      const selected = clamp(cursor, 0, entries.length - 1);
      const visible = Math.max(1, Math.floor((height - 2) / LINK_HEIGHT));
      const top = scrollTop(selected, entries.length, visible);
      const below = entries.length - top - visible;
      const links = entries
        .slice(top, top + visible)
        .flatMap((entry, index) =>
          drawLink(entry, top + index === selected, Math.min(width, MAX_LINK_WIDTH)),
        );
      return [
        top === 0 ? line('   ● ', strong(`bucket ${bucket}`)) : faint(`   ↑ ${top} more`),
        ...links,
        faint(below > 0 ? `   ↓ ${below} more` : '  end'),
      ];
    });
  },
};
