import { Box, type BoxProps } from 'ink';
import { memo, type ReactNode, useContext } from 'react';
import { clip, line, span, type Style, type Text, widthOf } from '../draw/line.js';
import { useBoxSize } from './area.js';
import { Canvas } from './canvas.js';
import { Fitting } from './text.js';
import { ThemeContext } from './theme-context.js';

/** The cells that a panel's border and padding take. */
export const PANEL_EDGES = { width: 4, height: 2 };

/** The props that give a box the theme's border. */
export function useBorder(): BoxProps {
  const { ascii, styling } = useContext(ThemeContext);
  return { borderStyle: ascii ? 'classic' : 'round', borderDimColor: styling !== 'none' };
}

/** Text that interrupts a border. */
const Caption = memo(function Caption({ text, look }: { text: Text; look: Style }): ReactNode {
  const styled = typeof text === 'string' ? span(text, look) : text;
  const length = widthOf(styled);
  return <Canvas width={length && length + 2} draw={(width) => [line(' ', clip(styled, width - 2), ' ')]} />;
});

export interface PanelProps extends BoxProps {
  title: Text;
  /** At the right of the top border, where it fits. */
  note?: Text;
  /** In the bottom border: as many as fit. */
  footers?: Text[];
  children: ReactNode;
}

/** A bordered column with captions. Without a width or a height, it shares the room with its siblings. */
export function Panel({ title, note = '', footers = [], children, ...layout }: PanelProps): ReactNode {
  const [ref, size] = useBoxSize();
  const isSized = layout.width !== undefined || layout.height !== undefined;
  return (
    <Box ref={ref} {...(isSized ? { flexShrink: 0 } : { flexGrow: 1, flexBasis: 0 })} {...layout}>
      <Box {...useBorder()} flexGrow={1} flexBasis={0} flexDirection="column" paddingX={1}>
        {children}
      </Box>
      {/* By the measured size: at a percentage of a fractional one, a caption could be rounded off the border. */}
      {size && (
        <Box position="absolute" {...size} paddingX={2} flexDirection="column" justifyContent="space-between">
          <Fitting justifyContent="space-between">
            <Caption text={title} look="title" />
            <Caption text={note} look="faint" />
          </Fitting>
          <Fitting>
            {footers.map((text, index) => (
              <Caption key={index} text={text} look="faint" />
            ))}
          </Fitting>
        </Box>
      )}
    </Box>
  );
}
