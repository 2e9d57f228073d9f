// The rows above every page.
import { Box, Spacer } from 'ink';
import type { ReactNode } from 'react';
import { countOf } from '../../format/index.js';
import { bytes, count, duration } from '../../format/narrow.js';
import type { Finding, Snapshot } from '../../sample/snapshot.js';
import { clip, faint, line, span, strong, type Text } from '../draw/line.js';
import { verdictOf } from '../views/cells.js';
import { VIEW_NAMES } from '../views/view.js';
import { Fitting, Label } from '../widgets/text.js';
import type { UiState } from './state.js';

const SEPARATOR = faint(' · ');
const MAX_NAME_WIDTH = 40;

export function Header({
  snapshot: { segment, stats, attachments, takenAt },
}: {
  snapshot: Snapshot;
}): ReactNode {
  const facts = [
    bytes(segment.size),
    `age ${duration(takenAt - segment.createdAt)}`,
    `${attachments.filter(({ alive }) => alive).length} attached`,
    stats.entries < 1000 ? countOf(stats.entries, 'entry', 'entries') : `${count(stats.entries)} entries`,
    segment.policy,
    faint(segment.path),
  ];
  return (
    <Fitting>
      <Label look="title" marginRight={1}>
        shmcache
      </Label>
      <Label>{clip(strong(segment.name), MAX_NAME_WIDTH)}</Label>
      {facts.map((fact, index) => (
        <Label key={index}>{line(SEPARATOR, fact)}</Label>
      ))}
    </Fitting>
  );
}

/** A note is named beside good health, and only counted beside trouble. */
function othersOf([worst, next, ...rest]: Finding[]): Text {
  if (next === undefined) return '';
  return line(
    ' ',
    worst?.level === 'ok' && rest.length === 0 ? verdictOf(next) : strong(`+${rest.length + 1} more`),
  );
}

export function Verdict({ findings }: { findings: Finding[] }): ReactNode {
  return (
    <Box flexShrink={0}>
      <Label flexGrow={1} flexBasis={0}>
        {findings[0] ? verdictOf(findings[0]) : ''}
      </Label>
      <Label>{othersOf(findings)}</Label>
    </Box>
  );
}

export function Tabs({ view, paused }: Pick<UiState, 'view' | 'paused'>): ReactNode {
  const tabs = VIEW_NAMES.flatMap((name, index) => {
    const title = name.charAt(0).toUpperCase() + name.slice(1);
    return name === view
      ? line(span(`[${index + 1} ${title}]`, 'selected'))
      : line(span(` ${index + 1} `, 'accent'), `${title} `);
  });
  return (
    <Box flexShrink={0}>
      <Label>{tabs}</Label>
      <Spacer />
      <Label look="warning" flexShrink={0}>
        {paused ? ' PAUSED' : ''}
      </Label>
    </Box>
  );
}
