// One table says what each key does, and gives the key bar and the help their words.
import { duration } from '../../format/narrow.js';
import { clamp } from '../draw/size.js';
import { type Page, type PageData, VIEW_NAMES } from '../views/view.js';
import { type UiState, withCursor, withViewState } from './state.js';

const INTERVALS_MS = [100, 250, 500, 1000, 2000, 5000, 10_000, 30_000, 60_000];
const MAX_FILTER_LENGTH = 1024;

/** What is on the screen when a key is pressed. */
export interface Context {
  ui: UiState;
  page: Page;
  props: PageData;
}

/** What only the terminal's owner can do. */
export type Command = 'quit' | 'suspend' | 'redraw';

export interface Binding {
  /** A character, or a name such as `enter` or `ctrl+c`. */
  keys: string[];
  label: string;
  help: string;
  /** Its entry in the key bar, when it has one here. */
  hint?(context: Context): [key: string, action: string] | false;
  /** `pageRows` is how far PgUp and PgDn move. */
  run(context: Context, key: string, pageRows: number): UiState | Command;
}

const show = (ui: UiState, index: number): UiState => ({
  ...ui,
  view: VIEW_NAMES.at(index % VIEW_NAMES.length) ?? ui.view,
  stack: [],
});

function moveCursor({ ui, page, props }: Context, rows: number): UiState {
  // A page that only scrolls finds its end when it is laid out, and moves the cursor back.
  const last = page.links ? page.links(props).length - 1 : Number.MAX_SAFE_INTEGER;
  return withCursor(ui, clamp(clamp(props.cursor ?? 0, 0, last) + rows, 0, last));
}

function open({ ui, page, props }: Context): UiState {
  const links = page.links?.(props) ?? [];
  const link = links[clamp(props.cursor ?? 0, 0, links.length - 1)];
  if (link === undefined) return ui;
  if (link.kind === 'filter') return withViewState(ui, { filter: link.text, cursor: 0 });
  return { ...ui, stack: [...ui.stack, { target: link, cursor: 0 }] };
}

function back(ui: UiState): UiState {
  return ui.stack.length > 0 ? { ...ui, stack: ui.stack.slice(0, -1) } : withViewState(ui, { filter: '' });
}

function stepInterval(ui: UiState, longer: boolean): UiState {
  const next = longer
    ? INTERVALS_MS.find((ms) => ms > ui.intervalMs)
    : INTERVALS_MS.findLast((ms) => ms < ui.intervalMs);
  return { ...ui, intervalMs: next ?? ui.intervalMs };
}

export const BINDINGS: Binding[] = [
  {
    keys: VIEW_NAMES.map((_, index) => String(index + 1)),
    label: `1-${VIEW_NAMES.length}`,
    help: 'show that view',
    run: ({ ui }, key) => show(ui, Number(key) - 1),
  },
  {
    keys: ['tab', 'right', 'shift+tab', 'left'],
    label: 'Tab → ←',
    help: 'show the next view, or with Shift the one before',
    hint: ({ ui, page }) => ui.stack.length === 0 && !page.filters && ['Tab', 'view'],
    run: ({ ui }, key) => show(ui, VIEW_NAMES.indexOf(ui.view) + (key === 'tab' || key === 'right' ? 1 : -1)),
  },
  {
    keys: ['up', 'k', 'down', 'j'],
    label: '↑ ↓ k j',
    help: 'move by a row',
    hint: ({ ui }) => ui.stack.length > 0 && ['↑↓', 'move'],
    run: (context, key) => moveCursor(context, key === 'up' || key === 'k' ? -1 : 1),
  },
  {
    keys: ['pageup', 'pagedown'],
    label: 'PgUp PgDn',
    help: 'move by a screen',
    run: (context, key, pageRows) => moveCursor(context, key === 'pageup' ? -pageRows : pageRows),
  },
  {
    keys: ['home', 'g', 'end', 'G'],
    label: 'Home End g G',
    help: 'move to the first or the last row',
    run: (context, key) => moveCursor(context, key === 'home' || key === 'g' ? -Infinity : Infinity),
  },
  {
    keys: ['enter'],
    label: 'Enter',
    help: 'open the selected row; on the overview, explain the verdict',
    hint: ({ page }) => page.opens !== undefined && ['Enter', page.opens],
    run: open,
  },
  {
    keys: ['escape'],
    label: 'Esc',
    help: 'go back, or clear the filter',
    hint: ({ ui, props }) =>
      ui.stack.length > 0 ? ['Esc', 'back'] : props.filter !== '' && ['Esc', 'clear'],
    run: ({ ui }) => back(ui),
  },
  {
    keys: ['/'],
    label: '/',
    help: 'filter keys, processes, loads or named locks',
    hint: ({ page, props }) => page.filters === true && props.filter === '' && ['/', 'filter'],
    run: ({ ui, page }) => ({ ...ui, typingFilter: page.filters === true }),
  },
  {
    keys: ['s'],
    label: 's',
    help: 'sort another way',
    hint: ({ page, props }) => page.sorts !== undefined && ['s', `sort: ${page.sorts[props.sort] ?? ''}`],
    run: ({ ui, page, props }) =>
      page.sorts ? withViewState(ui, { sort: (props.sort + 1) % page.sorts.length, cursor: 0 }) : ui,
  },
  {
    keys: [' '],
    label: 'Space',
    help: 'pause, or go on',
    hint: ({ ui }) => ['Space', ui.paused ? 'resume' : 'pause'],
    run: ({ ui }) => ({ ...ui, paused: !ui.paused }),
  },
  {
    keys: ['+', '=', '-'],
    label: '+ -',
    help: 'lengthen or shorten the interval',
    hint: ({ ui }) => ['+-', duration(ui.intervalMs)],
    run: ({ ui }, key) => stepInterval(ui, key !== '-'),
  },
  {
    keys: ['ctrl+l', 'ctrl+z'],
    label: 'Ctrl-L Ctrl-Z',
    help: 'redraw; suspend',
    run: (_, key) => (key === 'ctrl+l' ? 'redraw' : 'suspend'),
  },
  {
    keys: ['?'],
    label: '?',
    help: 'show or hide this help',
    hint: () => ['?', 'help'],
    run: ({ ui }) =>
      ui.stack.at(-1)?.target.kind === 'help'
        ? back(ui)
        : { ...ui, stack: [...ui.stack, { target: { kind: 'help' }, cursor: 0 }] },
  },
  { keys: ['q', 'ctrl+c'], label: 'q Ctrl-C', help: 'quit', hint: () => ['q', 'quit'], run: () => 'quit' },
];

/** While a filter is typed, characters are text. Other keys keep their meaning. */
function typeFilter(ui: UiState, key: string): UiState | undefined {
  const characters = Array.from(ui.views[ui.view].filter);
  const set = (text: string[]): UiState =>
    withViewState(ui, { filter: text.slice(0, MAX_FILTER_LENGTH).join(''), cursor: 0 });
  if (key === 'enter') return { ...ui, typingFilter: false };
  if (key === 'escape') return { ...set([]), typingFilter: false };
  if (key === 'backspace') return set(characters.slice(0, -1));
  if (key === 'ctrl+u') return set([]);
  if (['tab', 'shift+tab', 'left', 'right'].includes(key)) return ui;
  return Array.from(key).length === 1 ? set([...characters, key]) : undefined;
}

export function press(context: Context, key: string, pageRows: number): UiState | Command {
  const { ui } = context;
  const typed = ui.typingFilter ? typeFilter(ui, key) : undefined;
  return typed ?? BINDINGS.find(({ keys }) => keys.includes(key))?.run(context, key, pageRows) ?? ui;
}
