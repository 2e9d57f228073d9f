import { Box, type BoxProps, type DOMElement, measureElement, Text, Transform } from 'ink';
import { type ReactNode, useContext, useLayoutEffect, useReducer, useRef, useState } from 'react';
import { clip, type Text as StyledText } from '../draw/line.js';
import { paint } from '../draw/theme.js';
import { ThemeContext } from './theme-context.js';

/** Enough for any row's number, so that Ink never wraps one. */
const NUMBER_WIDTH = 8;

export interface CanvasProps extends BoxProps {
  /** In rows. Default: 1. */
  height?: number;
  /** The rows, for the width that the layout has given. One that is too long is cut. */
  draw: (width: number) => readonly StyledText[];
}

/**
 * A box of text that may change with every frame. All the monitor's text goes through here.
 *
 * Ink keeps each string that it has measured for ever, so a `<Text>` that shows a counter is a leak. This one
 * holds only the rows' numbers, and `<Transform>`, which runs after the layout, swaps each for its row.
 */
export function Canvas({ height = 1, draw, ...layout }: CanvasProps): ReactNode {
  const theme = useContext(ThemeContext);
  const box = useRef<DOMElement>(null);
  const [, redraw] = useReducer((draws: number) => draws + 1, 0);
  const [failure, setFailure] = useState<{ error: unknown }>();
  if (failure) throw failure.error;

  // Ink writes the first frame before React has set the ref. That one goes by the width that was asked for.
  const askedWidth = typeof layout.width === 'number' ? layout.width : 0;
  const widthNow = (): number => (box.current ? measureElement(box.current).width : askedWidth);
  useLayoutEffect(() => {
    if (widthNow() !== askedWidth) redraw();
  }, []);

  let drawn = { width: 0, rows: [] as string[] };
  const rowWithNumber = (number: string): string => {
    const width = widthNow();
    try {
      if (width !== drawn.width)
        drawn = { width, rows: draw(width).map((row) => paint(clip(row, width), theme)) };
    } catch (error) {
      // No error boundary sees what a transform throws, so the next render throws it.
      setFailure({ error });
    }
    return drawn.rows[Number(number)] ?? '';
  };

  return (
    <Box ref={box} height={height} {...layout}>
      <Box position="absolute" width={NUMBER_WIDTH}>
        <Transform transform={rowWithNumber}>
          <Text>{Array.from({ length: height }, (_, row) => row).join('\n')}</Text>
        </Transform>
      </Box>
    </Box>
  );
}
