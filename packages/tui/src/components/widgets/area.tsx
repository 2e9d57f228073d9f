import { Box, type BoxProps, type DOMElement, measureElement } from 'ink';
import { type ReactNode, type RefObject, useLayoutEffect, useRef, useState } from 'react';
import type { Size } from '../draw/size.js';

/** The size that the layout has given the box with this ref; `undefined` until it has been laid out. */
export function useBoxSize(): [RefObject<DOMElement | null>, Size | undefined] {
  const ref = useRef<DOMElement>(null);
  const [size, setSize] = useState<Size>();
  useLayoutEffect(() => {
    const measured = ref.current ? measureElement(ref.current) : size;
    if (measured?.width !== size?.width || measured?.height !== size?.height) setSize(measured);
  });
  return [ref, size];
}

export interface AreaProps extends BoxProps {
  children: (size: Size) => ReactNode;
}

/** Takes the room that is left, and tells its content how much that is. The content cannot change it. */
export function Area({ children, ...layout }: AreaProps): ReactNode {
  const [ref, size] = useBoxSize();
  return (
    <Box ref={ref} flexGrow={1} {...layout}>
      {size && size.width > 0 && size.height > 0 && (
        <Box position="absolute" flexDirection="column" {...size}>
          {children(size)}
        </Box>
      )}
    </Box>
  );
}
