// Use these where an Ink program would use <Text>: they escape, follow the theme, and do not leak.
import { Box, type BoxProps } from 'ink';
import { memo, type ReactNode } from 'react';
import { type Alignment, fit, line, span, type Style, type Text, widthOf, wrap } from '../draw/line.js';
import { Area } from './area.js';
import { Canvas } from './canvas.js';

export interface LabelProps extends Omit<BoxProps, 'height'> {
  /** The style of the children that are plain strings. */
  look?: Style;
  align?: Alignment;
  children: Text | Text[];
}

/** One row, as wide as its text unless it is given a width. It ends in `…` where it has to shrink. */
export const Label = memo(function Label({
  look = 'plain',
  align,
  children,
  ...layout
}: LabelProps): ReactNode {
  const text = line(...[children].flat().map((part) => (typeof part === 'string' ? span(part, look) : part)));
  return (
    <Canvas width={widthOf(text)} {...layout} draw={(width) => [align ? fit(text, width, align) : text]} />
  );
});

export interface ParagraphProps {
  width: number;
  look?: Style;
  children: string;
}

/** Text that is wrapped to `width`, and as tall as that makes it. */
export function Paragraph({ width, look, children }: ParagraphProps): ReactNode {
  const rows = children.split('\n').flatMap((text) => wrap(text, width, look));
  return <Canvas width={width} height={rows.length} flexShrink={0} draw={() => rows} />;
}

/** A remark in the middle of an otherwise empty area. */
export function Notice({ children }: { children: string }): ReactNode {
  return (
    <Area>
      {({ width, height }) => {
        const rows = wrap(children, width, 'faint').slice(0, height);
        const above = Math.floor((height - rows.length) / 2);
        return (
          <Canvas
            marginTop={above}
            height={rows.length}
            draw={() => rows.map((row) => fit(row, width, 'centre'))}
          />
        );
      }}
    </Area>
  );
}

/** One row with as many of its children as fit whole. The others wrap to a row that is hidden. */
export function Fitting({ children, ...layout }: BoxProps & { children: ReactNode }): ReactNode {
  return (
    <Box height={1} flexShrink={0} flexWrap="wrap" overflowY="hidden" {...layout}>
      {children}
    </Box>
  );
}
