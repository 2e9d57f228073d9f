import { type Key, useInput, useStdout } from 'ink';
import { useEffect, useLayoutEffect, useState } from 'react';
import type { Size } from '../draw/layout.js';
import type { Line } from '../draw/line.js';
import { paint, type Theme } from '../draw/theme.js';

const NAMED_KEYS: [keyof Key, string][] = [
  ['upArrow', 'up'],
  ['downArrow', 'down'],
  ['leftArrow', 'left'],
  ['rightArrow', 'right'],
  ['pageUp', 'pageup'],
  ['pageDown', 'pagedown'],
  ['home', 'home'],
  ['end', 'end'],
  ['return', 'enter'],
  ['escape', 'escape'],
  ['backspace', 'backspace'],
  // Ink's name for what the Backspace key sends on most terminals.
  ['delete', 'backspace'],
];
const NAMED_CHARACTERS: Record<string, string> = {
  '\r': 'enter',
  '\n': 'enter',
  '\t': 'tab',
  '\b': 'backspace',
  '\x7f': 'backspace',
};

function nameOf(character: string): string {
  const code = character.charCodeAt(0);
  return (
    NAMED_CHARACTERS[character] ?? (code < 0x20 ? `ctrl+${String.fromCharCode(code + 0x60)}` : character)
  );
}

/** Keys that are typed fast, or pasted, reach Ink's handler as one string. */
function keysOf(input: string, key: Key): string[] {
  if (key.tab) return [key.shift ? 'shift+tab' : 'tab'];
  const named = NAMED_KEYS.find(([flag]) => key[flag]);
  if (named) return [named[1]];
  if (key.ctrl) return [`ctrl+${input}`];
  // Esc with a key close behind it looks like Alt and that key, which has no other use here.
  return [...(key.meta ? ['escape'] : []), ...Array.from(input, nameOf)];
}

export function useKeys(onKey: (key: string) => void): void {
  useInput((input, key) => keysOf(input, key).forEach((name) => onKey(name)));
}

export function useTerminalSize(): Size {
  const { stdout } = useStdout();
  const [size, setSize] = useState(() => ({ width: stdout.columns, height: stdout.rows || 24 }));
  useEffect(() => {
    const resized = (): void => setSize({ width: stdout.columns, height: stdout.rows });
    stdout.on('resize', resized);
    return (): void => void stdout.off('resize', resized);
  }, [stdout]);
  return size;
}

/**
 * Shows `lines`, which are laid out already. They do not go through `<Text>`: Ink keeps every string that
 * it has measured for ever, and composing a large screen cell by cell costs more than all the rest.
 */
export function useFrame(lines: Line[], theme: Theme): void {
  const { stdout } = useStdout();
  useLayoutEffect(() => {
    stdout.write(lines.map((line) => paint(line, theme)).join('\n'));
  });
}
