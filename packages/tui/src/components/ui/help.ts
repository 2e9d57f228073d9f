import { fit, type Line, line, span, strong, type Text, wrap } from '../draw/line.js';
import { OLDEST_MARK, OPEN_MARK } from '../draw/ring.js';
import { textPage } from '../views/text-page.js';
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
  ['chain', 'The entries whose keys hash to one bucket.'],
  ['share', 'Of a lock: the part of the looks that found it held. Of a key: its part of the sampled gets.'],
  ['takeover', 'A lock taken from a holder that died, with a repair of what it guarded.'],
  ['attachment', 'One writable handle of a process or thread. Read-only ones leave no trace.'],
  ['~', 'An estimate from a sample.'],
];

function define(term: Text, meaning: string, width: number): Line[] {
  return wrap(meaning, width - TERM_WIDTH).map((text, index) =>
    line(fit(index ? '' : term, TERM_WIDTH), text),
  );
}

export const helpPage = textPage((_, width) => ({
  title: 'Help',
  note: 'the monitor only looks: it takes no lock and changes nothing',
  lines: [
    ...BINDINGS.flatMap(({ label, help }) => define(span(label, 'accent'), help, width)),
    '',
    ...GLOSSARY.flatMap(([term, meaning]) =>
      define(typeof term === 'string' ? strong(term) : term, meaning, width),
    ),
  ],
}));
