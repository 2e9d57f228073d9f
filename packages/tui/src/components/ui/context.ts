import { DETAILS, VIEWS } from '../views/pages.js';
import { helpPage } from './help.js';
import type { Context } from './keymap.js';
import { type Model, targetOf } from './state.js';

/** The page that is shown, and what it shows. */
export function contextOf({ ui, snapshot, detail }: Model): Context {
  const top = ui.stack.at(-1);
  const { sort, filter, cursor } = ui.views[ui.view];
  const page =
    top === undefined ? VIEWS[ui.view] : top.target.kind === 'help' ? helpPage : DETAILS[top.target.kind];
  return {
    ui,
    page,
    props: { snapshot, target: targetOf(ui), detail, sort, filter, cursor: top?.cursor ?? cursor },
  };
}
