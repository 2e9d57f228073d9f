// Where the user is. Plain data: the key table changes it and the frame is drawn from it.
import type { Detail, Target } from '../../sample/detail.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { VIEW_NAMES, type ViewName } from '../views/view.js';

export const DEFAULT_INTERVAL_MS = 1000;

export interface ViewState {
  cursor: number;
  sort: number;
  filter: string;
}

export interface UiState {
  view: ViewName;
  /** Each view keeps its place while another is shown. */
  views: Record<ViewName, ViewState>;
  /** What Enter has opened above the view, the innermost last. */
  stack: { target: Target | { kind: 'help' }; cursor: number }[];
  typingFilter: boolean;
  paused: boolean;
  intervalMs: number;
}

/** All that a frame is a function of, but for the size of the terminal. */
export interface Model {
  ui: UiState;
  snapshot: Snapshot;
  detail: Detail;
}

export function initialState(view: ViewName = 'overview', intervalMs = DEFAULT_INTERVAL_MS): UiState {
  const views = Object.fromEntries(VIEW_NAMES.map((name) => [name, { cursor: 0, sort: 0, filter: '' }]));
  return {
    view,
    views: views as UiState['views'],
    stack: [],
    typingFilter: false,
    paused: false,
    intervalMs,
  };
}

export function withViewState(ui: UiState, change: Partial<ViewState>): UiState {
  return { ...ui, views: { ...ui.views, [ui.view]: { ...ui.views[ui.view], ...change } } };
}

export function targetOf(ui: UiState): Target | undefined {
  const target = ui.stack.at(-1)?.target;
  return target?.kind === 'help' ? undefined : target;
}

/** Moves the cursor of the page that is shown. */
export function withCursor(ui: UiState, cursor: number): UiState {
  const top = ui.stack.at(-1);
  return top ? { ...ui, stack: ui.stack.with(-1, { ...top, cursor }) } : withViewState(ui, { cursor });
}
