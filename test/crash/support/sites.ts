// The places where the engine changes shared state, read from its source.
import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';

const ENGINE = fileURLToPath(new URL('../../../native/engine/', import.meta.url));

export interface Site {
  file: string;
  firstLine: number;
  lastLine: number;
  call: string;
}

const read = (file: string) => readFileSync(ENGINE + file, 'utf8').replace(/\/\/.*/g, '');
const lineAt = (text: string, index: number) => text.slice(0, index).split('\n').length;

function closingParenthesis(text: string, opening: number): number {
  let depth = 0;
  for (let index = opening; ; index++) {
    if (text[index] === '(') depth++;
    if (text[index] === ')' && --depth === 0) return index;
  }
}

/** Every call of `checker::step`, and of a function in shared.h that passes its caller's site on to it. */
export function sitesInSource(): Site[] {
  const writers = [...read('sync/shared.h').matchAll(/(\w+)\([^()]*checker::Site site\b/g)].map(
    ([, name]) => name,
  );
  const calls = new RegExp(String.raw`\b(?:checker::step|${writers.join('|')})\(`, 'g');
  return readdirSync(ENGINE, { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.(h|cc)$/.test(file) && !/^sync\/(shared|checker)\./.test(file))
    .flatMap((file) => {
      const text = read(file);
      return [...text.matchAll(calls)].map(({ index }) => {
        const end = closingParenthesis(text, index);
        const call = text.slice(index, end + 1).replace(/\s+/g, ' ');
        return { file: basename(file), firstLine: lineAt(text, index), lastLine: lineAt(text, end), call };
      });
    });
}

/** Compilers differ in which of a call's lines they name. */
export function isAt(site: Site, step: string): boolean {
  const [file, line] = step.split(':');
  return file === site.file && site.firstLine <= Number(line) && Number(line) <= site.lastLine;
}
