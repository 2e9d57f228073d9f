import { Box } from 'ink';
import { type ReactNode, useLayoutEffect } from 'react';
import type { Size } from '../draw/size.js';
import { useBoxSize } from './area.js';
import { Panel, PANEL_EDGES, type PanelProps } from './panel.js';

export interface ScrollPanelProps extends Pick<PanelProps, 'title' | 'note'> {
  /** Of the whole panel. */
  size: Size;
  /** The row at the top. */
  cursor: number | undefined;
  /** Is told the last row that can be at the top, when the cursor is beyond it. */
  onMoveCursor: (cursor: number) => void;
  children: (width: number) => ReactNode;
}

/** A panel whose content may be taller than it. */
export function ScrollPanel({
  title,
  note,
  size,
  cursor = 0,
  onMoveCursor,
  children,
}: ScrollPanelProps): ReactNode {
  const [ref, content] = useBoxSize();
  const width = size.width - PANEL_EDGES.width;
  const hidden = content && Math.max(0, content.height - (size.height - PANEL_EDGES.height));
  const top = Math.min(cursor, hidden ?? 0);
  useLayoutEffect(() => {
    if (hidden !== undefined && cursor > hidden) onMoveCursor(hidden);
  });
  return (
    <Panel title={title} note={note} footers={[top < (hidden ?? 0) ? '↓ more' : '']}>
      <Box flexGrow={1} overflowY="hidden">
        <Box ref={ref} position="absolute" marginTop={-top} width={width} flexDirection="column">
          {children(width)}
        </Box>
      </Box>
    </Panel>
  );
}
