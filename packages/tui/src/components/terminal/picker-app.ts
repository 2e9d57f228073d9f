import type { SegmentListing } from '@shmcache/core';
import { useApp } from 'ink';
import { useRef, useState } from 'react';
import { clamp } from '../draw/layout.js';
import type { Theme } from '../draw/theme.js';
import { drawPicker } from '../ui/picker.js';
import { useFrame, useKeys, useTerminalSize } from './hooks.js';

const MOVES: Record<string, number> = { up: -1, k: -1, down: 1, j: 1, home: -Infinity, end: Infinity };

export interface PickerAppProps {
  segments: SegmentListing[];
  theme: Theme;
}

/** Exits with the name of the chosen segment, or with nothing. */
export function PickerApp({ segments, theme }: PickerAppProps): null {
  const { exit } = useApp();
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
  useFrame(drawPicker(segments, cursor, Date.now(), useTerminalSize()), theme);
  return null;
}
