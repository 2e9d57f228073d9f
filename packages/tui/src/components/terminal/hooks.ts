import { type Key, useInput, useStdout } from 'ink';
import { useCallback, useSyncExternalStore } from 'react';
import type { Size } from '../draw/size.js';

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
  const onResize = useCallback(
    (listener: () => void) => {
      stdout.on('resize', listener);
      return (): void => void stdout.off('resize', listener);
    },
    [stdout],
  );
  return {
    width: useSyncExternalStore(onResize, () => stdout.columns),
    height: useSyncExternalStore(onResize, () => stdout.rows),
  };
}
