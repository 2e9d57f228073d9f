// C++ and TypeScript pass each other small numbers and names. This holds each pair of declarations together.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path) =>
  readFileSync(new URL(`../${path}`, import.meta.url), 'utf8').replace(/\/\/.*|\/\*[^]*?\*\//g, '');
const native = (path) => read(`native/${path}`);
const core = (path) => read(`packages/core/src/${path}`);

function between(source, pattern) {
  const [, body] = pattern.exec(source);
  return body;
}
const all = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);
const quoted = (text) => all(text, /['"](\w+)['"]/g);
const lowerCased = (names) => names.map((name) => name.toLowerCase());

/** An explicit value stays part of its member, so it must be the same on both sides. */
function membersOf(source, name) {
  return between(source, new RegExp(String.raw`enum (?:class )?${name}\b[^{]*\{([^}]*)\}`))
    .split(',')
    .map((member) => member.trim().replace(/^k(?=[A-Z])/, ''))
    .filter(Boolean);
}

const addon = core('native/addon.ts');

test.each([
  ['engine/format/layout.h', 'ValueType', 'Stored'],
  ['binding/session.h', 'Register', 'Register'],
  ['binding/reads.cc', 'ReadMode', 'ReadMode'],
  ['engine/format/events.h', 'RecordedCall', 'RecordedCall'],
  ['engine/table/write.h', 'Kind', 'Condition'],
  ['engine/table/lease.h', 'Outcome', 'ClaimOutcome'],
  ['engine/table/lease.h', 'Reason', 'LoadEndReason'],
])('%s: %s is %s', (file, inCpp, inTypeScript) => {
  expect(membersOf(addon, inTypeScript)).toEqual(membersOf(native(file), inCpp));
});

test('no enum of the addon goes unchecked', () => {
  const checked = read('test/mirrored-enums.test.ts');
  expect(all(addon, /enum (\w+)/g).filter((name) => !checked.includes(`'${name}']`))).toEqual([]);
});

test('policies, queues, kinds of lock, the size of a batch and the number of tags', () => {
  const policies = lowerCased(membersOf(native('engine/format/layout.h'), 'Policy'));
  expect(quoted(between(core('segment/geometry.ts'), /POLICIES.*= \[(.*)\]/))).toEqual(policies);
  expect(quoted(between(native('binding/segments.cc'), /kPolicies\[\] = \{(.*)\}/))).toEqual(policies);
  expect(between(core('entries/tags.ts'), /MAX_TAGS = (\d+)/)).toBe(
    between(native('engine/table/invalidation.h'), /kMaxTagsPerEntry = (\d+)/),
  );
  expect(between(core('entries/tags.ts'), /TICKS_PER_MS = 2 \*\* (\d+)/)).toBe(
    between(native('engine/format/regions.h'), /kTickBits = (\d+)/),
  );
  expect(quoted(between(core('inspect/inspection.ts'), /QUEUES.*= \[(.*)\]/))).toEqual(
    lowerCased(membersOf(native('engine/format/layout.h'), 'Queue')),
  );
  const kinds = lowerCased(membersOf(native('engine/fault.h'), 'LockKind'));
  expect(quoted(between(core('types.ts'), /type LockKind =([^;]*);/))).toEqual(kinds);
  expect(quoted(between(native('binding/json.cc'), /nameOf\(LockKind[^=]*= \{([^}]*)\}/))).toEqual(kinds);
  expect(between(addon, /BATCH_KEYS = (\d+)/)).toBe(
    between(native('binding/session.h'), /kBatchKeys = (\d+)/),
  );
});

test('every counter has its type, and every fault its message', () => {
  expect(all(between(core('types.ts'), /interface Counters \{([^}]*)\}/), /(\w+):/g)).toEqual(
    all(native('engine/format/counters.h'), /\bX\((\w+),/g),
  );
  const messages = all(
    between(core('segment/faults.ts'), /MESSAGES = \{([^]*)\} satisfies/),
    /^ {2}(\w+):/gm,
  );
  const fromOutsideTheEngine = ['Closed', 'Exists', 'System'];
  expect(messages.sort()).toEqual(
    [...all(native('engine/fault.h'), /\bX\((\w+)\)/g), ...fromOutsideTheEngine].sort(),
  );
});
