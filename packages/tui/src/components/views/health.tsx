import { Box } from 'ink';
import type { ReactNode } from 'react';
import { duration } from '../../format/narrow.js';
import { ScrollPanel } from '../widgets/scroll-panel.js';
import { Label, Paragraph } from '../widgets/text.js';
import { verdictOf } from './cells.js';
import { CounterTable } from './counters.js';
import type { Page, PageProps } from './view.js';

const INDENT = 2;

/** Every finding with its advice, then every counter. */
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
          <CounterTable totals={stats} rates={rates} />
        </>
      )}
    </ScrollPanel>
  );
}

export const healthDetail: Page = { Component: Health };
