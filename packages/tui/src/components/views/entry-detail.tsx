import type { ChunkReport } from '@shmcache/core';
import { Box } from 'ink';
import type { ReactNode } from 'react';
import { formatCount, formatLockName, formatOffset, formatTags, isInParts } from '../../format/index.js';
import { bytes, duration } from '../../format/narrow.js';
import type { EntryDetail } from '../../sample/detail.js';
import { faint, span, type Style, wrap } from '../draw/line.js';
import { Canvas } from '../widgets/canvas.js';
import { Field, FIELD_NAME_WIDTH } from '../widgets/field.js';
import { ScrollPanel } from '../widgets/scroll-panel.js';
import { Label, Paragraph } from '../widgets/text.js';
import { heatOf, stateOf, ttlOf } from './cells.js';
import type { Page, PageProps } from './view.js';

/** A key can be 4,096 bytes long, and tags far longer; the rest must still be within reach. */
const MAX_FIELD_ROWS = 6;

function expiryOf(chunk: ChunkReport): string {
  if (chunk.state !== 'live') return chunk.state === 'loading' ? 'being fetched' : ttlOf(chunk);
  return chunk.ttl === undefined ? 'never' : `in ${duration(chunk.ttl)}`;
}

interface LongFieldProps {
  name: string;
  text: string;
  look: Style;
  width: number;
}

function LongField({ name, text, look, width }: LongFieldProps): ReactNode {
  const all = wrap(text, width - FIELD_NAME_WIDTH, look);
  const rows =
    all.length > MAX_FIELD_ROWS ? [...all.slice(0, MAX_FIELD_ROWS - 2), faint('…'), ...all.slice(-1)] : all;
  return rows.map((row, index) => (
    <Field key={index} name={index === 0 ? name : ''}>
      {row}
    </Field>
  ));
}

function ChunkFields({ chunk }: { chunk: ChunkReport }): ReactNode {
  const exactly = chunk.bytes < 1000 ? '' : ` (${formatCount(chunk.bytes)} bytes)`;
  return (
    <>
      <Field name="state">{stateOf(chunk)}</Field>
      <Field name="value">{`${chunk.type ?? 'none'}, ${bytes(chunk.bytes)}${exactly}${isInParts(chunk) ? ', stored in parts' : ''}`}</Field>
      <Field name="expires">{expiryOf(chunk)}</Field>
      <Field name="heat">
        {heatOf(chunk)}
        {faint(`  ${chunk.heat} of 3 recent uses`)}
      </Field>
      <Field name="zone">
        {String(chunk.zone)}
        {faint(
          `  a chunk of ${bytes(chunk.allocatedBytes)} at ${formatOffset(chunk.offset)}${isInParts(chunk) ? ', which lists the parts' : ''}`,
        )}
      </Field>
    </>
  );
}

function Preview({
  entry: { preview, unreadable },
  width,
}: {
  entry: EntryDetail;
  width: number;
}): ReactNode {
  const rows = preview.flatMap((text) => wrap(text, width));
  return (
    <Box flexDirection="column" marginTop={1}>
      <Label look="title">Preview</Label>
      <Canvas height={rows.length} draw={() => rows} />
      {unreadable !== undefined && (
        <Paragraph look="warning" width={width}>
          {unreadable}
        </Paragraph>
      )}
    </Box>
  );
}

function Entry({ entry, width }: { entry: EntryDetail | undefined; width: number }): ReactNode {
  if (entry === undefined) return <Label look="faint">This entry cannot be read now.</Label>;
  const { key, tags, chunk, bucket, stripe, hash } = entry;
  return (
    <>
      <LongField name="key" text={key} look="strong" width={width} />
      {tags.length > 0 && <LongField name="tags" text={formatTags(tags)} look="accent" width={width} />}
      {chunk ? <ChunkFields chunk={chunk} /> : <Field name="state">{span('absent', 'warning')}</Field>}
      <Field name="bucket">
        {String(bucket)}
        {faint(`  hash ${hash}, ${formatLockName({ kind: 'bucket', index: stripe })}`)}
      </Field>
      {chunk && <Preview entry={entry} width={width} />}
    </>
  );
}

function EntryPage(props: PageProps): ReactNode {
  return (
    <ScrollPanel {...props} title="Entry">
      {(width) => <Entry entry={props.detail.entry} width={width} />}
    </ScrollPanel>
  );
}

export const entryDetail: Page = { Component: EntryPage };
