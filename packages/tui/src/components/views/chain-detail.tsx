import type { ChunkReport } from '@shmcache/core';
import { Box } from 'ink';
import type { ReactNode } from 'react';
import { countOf, formatLockName, formatOffset } from '../../format/index.js';
import { bytes } from '../../format/narrow.js';
import { faint, fit, labelled, line, restyle, strong, type Text } from '../draw/line.js';
import { clamp, scrollTop, type Size } from '../draw/size.js';
import { Area } from '../widgets/area.js';
import { Canvas } from '../widgets/canvas.js';
import { Panel, useBorder } from '../widgets/panel.js';
import { position } from '../widgets/table.js';
import { Label, Notice } from '../widgets/text.js';
import { keyOf, stateOf } from './cells.js';
import type { Page, PageProps } from './view.js';

const LINK_HEIGHT = 3;
const MAX_LINK_WIDTH = 100;
/** The column of the arrows that join the links. */
const STEM = 3;

/** A box with an arrow into its top and a stem out of its bottom. */
function Link({
  entry,
  selected,
  width,
}: {
  entry: ChunkReport;
  selected: boolean;
  width: number;
}): ReactNode {
  const marked = (text: Text): Text => (selected ? restyle(text, 'selected') : text);
  const facts = line(
    ' ',
    fit(labelled('zone', String(entry.zone)), 10),
    width >= 70 ? fit(faint(formatOffset(entry.offset)), 12, 'right') : '',
    fit(bytes(entry.bytes), 9, 'right'),
    fit(stateOf(entry), 8, 'right'),
    ' ',
  );
  return (
    <Box width={width} height={LINK_HEIGHT}>
      <Box {...useBorder()} width="100%">
        <Canvas
          flexGrow={1}
          draw={(room) => [marked(fit(line(selected ? '▸ ' : '  ', keyOf(entry.key)), room))]}
        />
        <Label>{marked(facts)}</Label>
      </Box>
      <Canvas
        position="absolute"
        marginLeft={STEM}
        width={1}
        height={LINK_HEIGHT}
        draw={() => ['▼', '', '┬']}
      />
    </Box>
  );
}

interface LinksProps {
  bucket: number;
  entries: ChunkReport[];
  cursor: number;
  size: Size;
}

function Links({ bucket, entries, cursor, size }: LinksProps): ReactNode {
  const selected = clamp(cursor, 0, entries.length - 1);
  const visible = Math.max(1, Math.floor((size.height - 2) / LINK_HEIGHT));
  const top = scrollTop(selected, entries.length, visible);
  const below = entries.length - top - visible;
  return (
    <>
      <Label marginLeft={STEM}>
        {top === 0 ? line('● ', strong(`bucket ${bucket}`)) : faint(`↑ ${top} more`)}
      </Label>
      {entries.slice(top, top + visible).map((entry, index) => (
        <Link
          key={index}
          entry={entry}
          selected={top + index === selected}
          width={Math.min(size.width, MAX_LINK_WIDTH)}
        />
      ))}
      <Label look="faint" marginLeft={STEM - 1}>
        {below > 0 ? ` ↓ ${below} more` : 'end'}
      </Label>
    </>
  );
}

function ChainDetail({ detail: { chain }, cursor = 0 }: PageProps): ReactNode {
  if (chain === undefined) return <Notice>This chain cannot be read now.</Notice>;
  const { bucket, stripe, entries } = chain;
  const note = `${countOf(entries.length, 'link')}, guarded by ${formatLockName({ kind: 'bucket', index: stripe })}`;
  return (
    <Panel title={`Chain ${bucket}`} note={note} footers={[position(cursor, entries.length)]}>
      <Area>{(size) => <Links bucket={bucket} entries={entries} cursor={cursor} size={size} />}</Area>
    </Panel>
  );
}

export const chainDetail: Page = {
  Component: ChainDetail,
  opens: 'entry',
  links: ({ detail }) => detail.chain?.entries.map(({ key }) => ({ kind: 'entry', key })) ?? [],
};
