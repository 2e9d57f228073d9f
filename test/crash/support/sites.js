// The places where the engine changes shared state, read from its source.
import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';

const ENGINE = fileURLToPath(new URL('../../../native/engine/', import.meta.url));

/** @typedef {{ file: string, firstLine: number, lastLine: number, call: string }} Site */

const read = (file) => readFileSync(ENGINE + file, 'utf8').replace(/\/\/.*/g, '');
const lineAt = (text, index) => text.slice(0, index).split('\n').length;

function closingParenthesis(text, opening) {
  let depth = 0;
  for (let index = opening; ; index++) {
    if (text[index] === '(') depth++;
    if (text[index] === ')' && --depth === 0) return index;
  }
}

/** Every call of `checker::step`, and of a function in shared.h that passes its caller's site on to it. */
export function sitesInSource() {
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
export function isAt(site, step) {
  const [file, line] = step.split(':');
  return file === site.file && site.firstLine <= Number(line) && Number(line) <= site.lastLine;
}

let known;

/** Where the step at `index` of one run falls in another, whichever way the steps of its threads interleave. */
export function aimAt(steps, index) {
  const site = steps[index];
  return { site, step: steps.slice(0, index + 1).filter((each) => each.includes(site)).length };
}

/** The first step at the last call in `file` that contains `text`. That call must be of one line. */
export function firstStepAt(file, text) {
  const found = (known ??= sitesInSource()).filter((site) => site.file === file && site.call.includes(text));
  if (found.length === 0) throw new Error(`There is no site '${text}' in ${file}.`);
  return { site: `${file}:${found.at(-1).firstLine}`, step: 1 };
}

/** The step that gives a successor the segment's name. */
export const atRename = () => firstStepAt('successor.cc', 'checker::step');

export function indexOfRename(steps) {
  const index = steps.indexOf(atRename().site);
  return index === -1 ? undefined : index;
}
