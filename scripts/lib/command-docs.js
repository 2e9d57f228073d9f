// docs/commands.md, from the commands' own definitions, so that it says what --help says.

import { Plugin } from '@oclif/core';
import { format, resolveConfig } from 'prettier';
import { inRoot, ROOT } from './project.js';

/** @typedef {import('@oclif/core').Command.Cached} Command */
/** @typedef {import('@oclif/core').Command.Flag.Cached} Flag */

export const COMMAND_DOCS = inRoot('docs/commands.md');

const INTRODUCTION = `# Commands

<!-- Generated from packages/cli/src/commands by \`npm run docs:commands\`. Do not edit. -->

\`shmcache COMMAND --help\` prints what this page says of one command.`;

const CONVENTIONS = `| Exit status | Meaning |
| --- | --- |
| 0 | Done. Also when the reader of a pipe, such as \`head\`, stops early. |
| 1 | A miss, or a condition or check that failed. |
| 2 | Bad usage. |
| 3 | Any other error. |

- Data goes to standard output, and messages and progress to standard error.
- An error is one line. With \`--json\` it goes to standard output as \`{"error":{"code":"KEY_NOT_FOUND","message":"..."}}\`. \`SHMCACHE_DEBUG=1\` adds a stack trace.
- A duration reads \`250ms\`, \`30s\`, \`5m\`, \`2h\` or \`1d\`, or several of those from the longest down, as in \`1h30m\`. A unit may be spelled out. A bare number other than 0 is refused.
- A size reads \`4096\`, \`64KiB\`, \`64mb\`, \`512Mi\` or \`1.5GiB\`. All are powers of 1024.
- A choice such as \`--policy\` is read in any case. A key, prefix or tag is taken as it is written, never as a pattern.
- An argument that is not UTF-8 is refused. Through \`npx\` and on macOS such bytes arrive as U+FFFD, so there \`set\` and \`incr\` refuse that character; \`set --file\` and \`restore\` take it.
- After \`--\` everything is an argument, so a key can start with a dash.
- Control characters in keys and values are escaped on a terminal and in lists. They are exact in JSON, and in a pipe from \`get\`.
- A command that only looks attaches read-only, to any owner's segment that it may read. \`dump\` and \`verify\` attach for writing where they may, to get past a lock whose holder died.`;

/** @returns {Promise<string>} */
export async function renderCommandDocs() {
  const plugin = new Plugin({ root: ROOT, ignoreManifest: true, errorOnManifestCreate: true });
  await plugin.load();
  const commands = plugin.commands.filter((command) => !command.hidden);
  const globalFlags = Object.values(commands[0]?.flags ?? {}).filter(isGlobal);
  const blocks = [
    INTRODUCTION,
    table(
      ['Command', 'Purpose'],
      commands.map(({ id, summary }) => [`[\`${id}\`](#${id})`, prose(summary)]),
    ),
    '## Every command',
    table(['Flag', 'Meaning'], globalFlags.map(flagRow)),
    CONVENTIONS,
    ...commands.flatMap(commandBlocks),
  ];
  return format(blocks.join('\n\n'), { ...(await resolveConfig(COMMAND_DOCS)), parser: 'markdown' });
}

/**
 * @param {Command} command
 * @returns {string[]}
 */
function commandBlocks({ id, summary, description, usage, args, flags, examples = [] }) {
  const shownArgs = Object.values(args).filter((arg) => !arg.hidden);
  const shownFlags = Object.values(flags).filter((flag) => !flag.hidden && !isGlobal(flag));
  const argWords = shownArgs.map(({ name, required, multiple }) => {
    const word = name.toUpperCase() + (multiple ? '...' : '');
    return required ? word : `[${word}]`;
  });
  const synopsis = usage ?? [id, ...argWords, ...(shownFlags.length > 0 ? ['[FLAGS]'] : [])].join(' ');
  const rows = [
    ...shownArgs.map(({ name, description, options }) => [
      `\`${name.toUpperCase()}\``,
      prose(description) + (options ? ` One of ${options.join(', ')}.` : ''),
    ]),
    ...shownFlags.map(flagRow),
  ];
  const exampleTexts = examples.map((example) =>
    typeof example === 'string' ? example : `# ${example.description.replace(/:$/, '')}\n${example.command}`,
  );
  return [
    `## ${id}`,
    `\`shmcache ${[synopsis].flat().join('` or `shmcache ')}\``,
    prose([summary, description].join(' ')),
    rows.length > 0 ? table(['Argument', 'Meaning'], rows) : '',
    `\`\`\`sh\n${exampleTexts.join('\n\n').replaceAll('<%= config.bin %>', 'shmcache').replaceAll('<%= command.id %>', id)}\n\`\`\``,
  ];
}

/** @type {(flag: Flag) => boolean} */
const isGlobal = (flag) => flag.helpGroup === 'GLOBAL';

/**
 * @param {Flag} flag
 * @returns {string[]}
 */
function flagRow(flag) {
  const names = `${flag.char ? `-${flag.char}, ` : ''}--${flag.name}`;
  const meaning = prose([flag.summary, flag.description].join(' ')) + (flag.required ? ' Required.' : '');
  if (flag.type === 'boolean') return [`\`${names}\``, meaning];
  const value = flag.options?.join('|') ?? [flag.helpValue ?? '<value>'].flat().join(' ');
  const preset =
    typeof flag.default === 'string' || typeof flag.default === 'number' ? ` Default: ${flag.default}.` : '';
  return [`\`${names} ${value}\``, meaning + preset];
}

/**
 * Help is plain text. Its flags and JSON become code, and what Markdown would take for markup is escaped.
 * @param {string} [text]
 * @returns {string}
 */
function prose(text = '') {
  const code = /(`[^`]*`|\{".*?\}|(?<![\w-])--[a-z][a-z-]*|\$?\b[A-Z]+_[A-Z_]+\b|\$[A-Z]+)/;
  return text
    .trim()
    .split(code)
    .map((part, index) =>
      index % 2 === 1 ? `\`${part.replaceAll('`', '')}\`` : part.replace(/[<*]/g, '\\$&'),
    )
    .join('');
}

/**
 * @param {string[]} titles
 * @param {string[][]} rows
 * @returns {string}
 */
function table(titles, rows) {
  return [titles, titles.map(() => '---'), ...rows]
    .map(
      (cells) =>
        `| ${cells.map((cell) => cell.replaceAll('|', '\\|').replace(/\s*\n\s*/g, ' ')).join(' | ')} |`,
    )
    .join('\n');
}
