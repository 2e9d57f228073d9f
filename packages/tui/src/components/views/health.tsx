import { Box } from 'ink';
import type { ReactNode } from 'react';
import { countOf, formatCount } from '../../format/index.js';
import { bytes, duration } from '../../format/narrow.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { Field } from '../widgets/field.js';
import { ScrollPanel } from '../widgets/scroll-panel.js';
import { Label, Paragraph } from '../widgets/text.js';
import { verdictOf } from './cells.js';
import { CounterTable } from './counters.js';
import type { Page, PageProps } from './view.js';

const INDENT = 2;

function Capacities({ snapshot: { segment, limits, shapes, tags } }: { snapshot: Snapshot }): ReactNode {
  return (
    <Box flexDirection="column" marginBottom={1}>
      <Field name="format">{`${segment.format}, with values of up to ${bytes(limits.maxValueBytes)}`}</Field>
      {segment.format > 1 && (
        <>
          <Field name="shapes">{`${formatCount(shapes.count)}, in ${bytes(shapes.usedBytes)} of ${bytes(shapes.capacityBytes)}`}</Field>
          <Field name="tags">{`${countOf(tags.remembered, 'invalidation')} remembered, of up to ${formatCount(tags.capacity)}`}</Field>
        </>
      )}
    </Box>
  );
}

/** Every finding with its advice, then how full the tables are, and every counter. */
function Health(props: PageProps): ReactNode {
  const { findings, stats, rates, recent } = props.snapshot;
  return (
    <ScrollPanel {...props} title="Health" note={`judged on the last ${duration(recent.ms)}`}>
      {(width) => (
        <>
          {findings.map((finding, index) => (
            <Box key={index} flexDirection="column" marginBottom={1}>
              <Label width={width}>{verdictOf(finding)}</Label>
              <Box paddingLeft={INDENT}>
                <Paragraph width={width - INDENT}>{finding.advice}</Paragraph>
              </Box>
            </Box>
          ))}
          <Capacities snapshot={props.snapshot} />
          <CounterTable totals={stats} rates={rates} />
        </>
      )}
    </ScrollPanel>
  );
}

export const healthDetail: Page = { Component: Health };
