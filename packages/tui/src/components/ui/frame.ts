// The whole screen, as a pure function of the model and the terminal's size.
import { countOf } from '../../format/index.js';
import { bytes, count, duration } from '../../format/narrow.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { block, placeholder, type Size } from '../draw/layout.js';
import { clip, faint, joinFitting, type Line, line, span, spread, strong, widthOf } from '../draw/line.js';
import { verdictOf } from '../views/cells.js';
import { detailPage, VIEWS } from '../views/pages.js';
import { VIEW_NAMES, type ViewName } from '../views/view.js';
import { helpPage } from './help.js';
import { BINDINGS, type Context } from './keymap.js';
import { bodySize, type Model, type UiState } from './state.js';

export const MIN_SIZE: Size = { width: 64, height: 18 };
const SEPARATOR = faint(' · ');

export function contextOf({ ui, snapshot, detail }: Model, terminal: Size): Context {
  const top = ui.stack.at(-1);
  const { sort, filter, cursor } = ui.views[ui.view];
  const page =
    top === undefined ? VIEWS[ui.view] : top.target.kind === 'help' ? helpPage : detailPage(top.target);
  const size = bodySize({
    width: Math.max(terminal.width, MIN_SIZE.width),
    height: Math.max(terminal.height, MIN_SIZE.height),
  });
  return { ui, page, size, props: { snapshot, detail, sort, filter, cursor: top?.cursor ?? cursor } };
}

function header({ segment, stats, attachments, takenAt }: Snapshot, width: number): Line {
  const facts = [
    bytes(segment.size),
    `age ${duration(takenAt - segment.createdAt)}`,
    `${attachments.filter(({ alive }) => alive).length} attached`,
  ].flatMap((text) => line(SEPARATOR, text));
  const name = clip(strong(segment.name), Math.max(8, width - widthOf(facts) - 9));
  const always = line(span('shmcache ', 'title'), name, facts);
  const entries =
    stats.entries < 1000 ? countOf(stats.entries, 'entry', 'entries') : `${count(stats.entries)} entries`;
  return joinFitting([always, entries, segment.policy, faint(segment.path)], SEPARATOR, width);
}

function verdict({ findings: [worst, ...others] }: Snapshot, width: number): Line {
  return spread(
    worst ? verdictOf(worst) : '',
    others.length > 0 ? strong(` +${others.length} more`) : '',
    width,
  );
}

function tabs({ view, paused }: UiState, width: number): Line {
  const names = VIEW_NAMES.flatMap((name, index) => {
    const title = name.charAt(0).toUpperCase() + name.slice(1);
    return name === view
      ? line(span(`[${index + 1} ${title}]`, 'selected'))
      : line(span(` ${index + 1} `, 'accent'), `${title} `);
  });
  return spread(names, paused ? span(' PAUSED', 'warning') : '', width);
}

export function hints(pairs: [key: string, action: string][]): Line[] {
  return pairs.map(([key, action]) => line(span(key, 'title'), ` ${action}`));
}

/** Help and quit are the last to give way. */
function keyBar(context: Context, width: number): Line {
  const { ui, props, page } = context;
  if (ui.typingFilter) {
    const keys = joinFitting(
      hints([
        ['Enter', 'keep'],
        ['Esc', 'clear'],
      ]),
      '  ',
      width,
    );
    const room = Math.max(1, width - widthOf(keys) - 12);
    const typed = Array.from(props.filter).slice(-room).join('');
    return spread(line(span('Filter: ', 'title'), typed, span('_', 'selected')), keys, width);
  }
  const all = hints(
    BINDINGS.map((binding) => binding.hint?.(context) ?? false).filter((hint) => hint !== false),
  );
  const last = joinFitting(all.slice(-2), '  ', width);
  const filter = page.filters && props.filter !== '' ? [clip(span(`/${props.filter}`, 'warning'), 24)] : [];
  return spread(joinFitting([...filter, ...all.slice(0, -2)], '  ', width - widthOf(last) - 2), last, width);
}

export function drawFrame(model: Model, terminal: Size): Line[] {
  const { width, height } = terminal;
  const context = contextOf(model, terminal);
  const top = [header(model.snapshot, width), verdict(model.snapshot, width)];
  if (width < MIN_SIZE.width || height < MIN_SIZE.height) {
    const advice = `The views need ${MIN_SIZE.width}x${MIN_SIZE.height}; this is ${width}x${height}.`;
    const middle = placeholder(advice, { width, height: Math.max(0, height - 3) });
    return block([...top, ...middle, keyBar(context, width)], terminal);
  }
  const body = block(context.page.draw(context.props, context.size), context.size);
  return block([...top, tabs(model.ui, width), ...body, keyBar(context, width)], terminal);
}

/** A frame to print: no tabs, no cursor and no key bar. */
export function drawStaticFrame(snapshot: Snapshot, view: ViewName, terminal: Size): Line[] {
  const width = Math.max(terminal.width, MIN_SIZE.width);
  const size = bodySize({ width, height: Math.max(terminal.height, MIN_SIZE.height) });
  const props = { snapshot, detail: {}, sort: 0, filter: '', cursor: undefined };
  return [
    header(snapshot, width),
    ...snapshot.findings.map(verdictOf),
    ...block(VIEWS[view].draw(props, size), size),
  ];
}
