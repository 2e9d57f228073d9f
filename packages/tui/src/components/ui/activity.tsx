// A row for each tool that is at work on the segment.
import type { MigrationProgress, RecordingReport } from '@shmcache/core';
import { Box } from 'ink';
import type { ReactNode } from 'react';
import { countOf, formatHolder, formatPercent } from '../../format/index.js';
import { bytes, count, duration } from '../../format/narrow.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { faint, span } from '../draw/line.js';
import { Progress } from '../widgets/charts.js';
import { Label } from '../widgets/text.js';

function shareCopied({ phase, entriesSeen, entries }: MigrationProgress): number {
  if (phase === 'reserving') return 0;
  return phase === 'copying' && entriesSeen < entries ? entriesSeen / entries : 1;
}

function Migration({ migration, now }: { migration: MigrationProgress; now: number }): ReactNode {
  const { phase, size, entries, startedAt, migrator } = migration;
  const share = shareCopied(migration);
  return (
    <Box flexShrink={0} columnGap={1}>
      <Label>
        {span('Migrating:', 'accent')} {`to ${bytes(size)}, ${phase}`}
      </Label>
      <Progress share={share} look="accent" />
      <Label>
        {`${formatPercent(share, 0)} of ${count(entries)}`}
        {faint(` · ${duration(now - startedAt)} · ${formatHolder(migrator, 'short')}`)}
      </Label>
    </Box>
  );
}

function Recording({ recording: { recorder, sampleRate, lost } }: { recording: RecordingReport }): ReactNode {
  const keys = sampleRate >= 1 ? 'every key' : `${Number((sampleRate * 100).toPrecision(2))}% of the keys`;
  return (
    <Box flexShrink={0}>
      <Label>
        {span('Recording:', 'accent')} {`${keys}, `}
        {lost > 0 ? span(`${countOf(lost, 'call')} lost`, 'warning') : 'no call lost'}
        {faint(` · ${formatHolder(recorder, 'short')}`)}
      </Label>
    </Box>
  );
}

export function Activity({ snapshot: { migration, recording, takenAt } }: { snapshot: Snapshot }): ReactNode {
  return (
    <>
      {migration && <Migration migration={migration} now={takenAt} />}
      {recording && <Recording recording={recording} />}
    </>
  );
}
