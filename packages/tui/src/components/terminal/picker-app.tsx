import type { SegmentListing } from '@shmcache/core';
import { useApp } from 'ink';
import { type ReactNode, useRef, useState } from 'react';
import { clamp } from '../draw/size.js';
import { frameSizeIn } from '../ui/frame.js';
import { Picker } from '../ui/picker.js';
import { useKeys, useTerminalSize } from './hooks.js';

const MOVES: Record<string, number> = { up: -1, k: -1, down: 1, j: 1, home: -Infinity, end: Infinity };

/** Exits with the name of the chosen segment, or with nothing. */
export function PickerApp({ segments }: { segments: SegmentListing[] }): ReactNode {
  const { exit } = useApp();
  const size = frameSizeIn(useTerminalSize());
  const [cursor, setCursor] = useState(0);
  // Several keys can arrive between two renders.
  const latest = useRef(cursor);

  useKeys((key) => {
    latest.current = clamp(latest.current + (MOVES[key] ?? 0), 0, segments.length - 1);
    setCursor(latest.current);
    const chosen = segments[latest.current];
    if (key === 'enter' && chosen?.problem === undefined) exit(chosen?.name);
    if (['q', 'escape', 'ctrl+c'].includes(key)) exit();
  });
  return <Picker segments={segments} cursor={cursor} size={size} />;
}
