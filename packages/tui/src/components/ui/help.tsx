import { Box } from 'ink';
import type { ReactNode } from 'react';
import { line, span, type Text } from '../draw/line.js';
import { OLDEST_MARK, OPEN_MARK } from '../draw/ring.js';
import type { Page, PageProps } from '../views/view.js';
import { ScrollPanel } from '../widgets/scroll-panel.js';
import { Label, Paragraph } from '../widgets/text.js';
import { BINDINGS } from './keymap.js';

const TERM_WIDTH = 15;

const GLOSSARY: [Text, string][] = [
  ['zone', 'A stack of chunks, one for each entry. When none has room, the oldest zone is reclaimed whole.'],
  [
    line(span('█', 'main'), ' ', span('▒', 'dead'), ' ·'),
    'Live entries; chunks replaced or deleted; free space.',
  ],
  [
    line(OPEN_MARK, ' ', OLDEST_MARK, ' *'),
    'The zone that is open for entries; the next to go; the selected.',
  ],
  ['p probation', 'Where new entries start. Those that nobody reads leave from here.'],
  ['m main', 'Where entries go that were used during probation.'],
  ['part', 'A chunk that holds a piece of a large value. It is not counted as an entry.'],
  ['load', 'A run of the loader that was given to fetch. Other callers of that key wait for it.'],
  ['shape', "An object's list of property names, which the segment keeps once."],
  ['chain', 'The entries whose keys hash to one bucket.'],
  ['share', 'Of a lock: the part of the looks that found it held. Of a key: its part of the sampled gets.'],
  ['takeover', 'A lock taken from a holder that died, with a repair of what it guarded.'],
  ['attachment', 'One writable handle of a process or thread. Read-only ones leave no trace.'],
  ['~', 'An estimate from a sample.'],
];

function Definition({ term, meaning, width }: { term: Text; meaning: string; width: number }): ReactNode {
  return (
    <Box>
      <Label look="strong" width={TERM_WIDTH}>
        {term}
      </Label>
      <Paragraph width={width - TERM_WIDTH}>{meaning}</Paragraph>
    </Box>
  );
}

function Help(props: PageProps): ReactNode {
  return (
    <ScrollPanel {...props} title="Help" note="the monitor only looks: it takes no lock and changes nothing">
      {(width) => (
        <>
          {BINDINGS.map(({ label, help }) => (
            <Definition key={label} term={span(label, 'accent')} meaning={help} width={width} />
          ))}
          <Box height={1} />
          {GLOSSARY.map(([term, meaning]) => (
            <Definition key={meaning} term={term} meaning={meaning} width={width} />
          ))}
        </>
      )}
    </ScrollPanel>
  );
}

export const helpPage: Page = { Component: Help };
