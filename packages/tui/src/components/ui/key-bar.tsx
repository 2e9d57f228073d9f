import { Box } from 'ink';
import type { ReactNode } from 'react';
import { clip, line, span } from '../draw/line.js';
import { Canvas } from '../widgets/canvas.js';
import { Fitting, Label } from '../widgets/text.js';
import { BINDINGS, type Context } from './keymap.js';

const GAP = 2;
const MAX_FILTER_WIDTH = 24;

export function Hint({ keys, action }: { keys: string; action: string }): ReactNode {
  return (
    <Label>
      {span(keys, 'title')} {action}
    </Label>
  );
}

function FilterPrompt({ filter }: { filter: string }): ReactNode {
  const prompt = span('Filter: ', 'title');
  const endThatFits = (width: number): string =>
    Array.from(filter)
      .slice(-Math.max(1, width - prompt.width - 1))
      .join('');
  return (
    <Box columnGap={GAP} flexShrink={0}>
      <Canvas flexGrow={1} draw={(width) => [line(prompt, endThatFits(width), span('_', 'selected'))]} />
      <Hint keys="Enter" action="keep" />
      <Hint keys="Esc" action="clear" />
    </Box>
  );
}

/** Help and quit are the last to give way. */
export function KeyBar({ context }: { context: Context }): ReactNode {
  const { ui, props, page } = context;
  if (ui.typingFilter) return <FilterPrompt filter={props.filter} />;
  const hints = BINDINGS.map((binding) => binding.hint?.(context) ?? false)
    .filter((hint) => hint !== false)
    .map(([keys, action]) => <Hint key={keys} keys={keys} action={action} />);
  return (
    <Box columnGap={GAP} flexShrink={0}>
      <Fitting columnGap={GAP} flexGrow={1} flexBasis={0}>
        {page.filters && props.filter !== '' && (
          <Label>{clip(span(`/${props.filter}`, 'warning'), MAX_FILTER_WIDTH)}</Label>
        )}
        {hints.slice(0, -2)}
      </Fitting>
      <Box columnGap={GAP}>{hints.slice(-2)}</Box>
    </Box>
  );
}
