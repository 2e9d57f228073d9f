import { Box } from 'ink';
import type { ReactNode } from 'react';
import { Label, type LabelProps } from './text.js';

export const FIELD_NAME_WIDTH = 9;

/** One row of a list of named facts. */
export function Field({ name, children }: { name: string } & Pick<LabelProps, 'children'>): ReactNode {
  return (
    <Box>
      <Label look="faint" width={FIELD_NAME_WIDTH} flexShrink={0}>
        {name}
      </Label>
      <Label>{children}</Label>
    </Box>
  );
}
