import assert from 'node:assert/strict';
import { onTestFinished } from 'vitest';
import { ShapeCache } from '../../dist/core/codec/shaped/shape-cache.js';
import { encodeOwned, revive } from '../../dist/core/codec/values.js';
import { native, Stored } from '../../dist/core/native/addon.js';
import { everyValue } from '../support/every-value.js';
import { openCache } from '../support/segments.js';
import { fuzz } from './mutations.js';

const PROTOTYPES = [Object.prototype, Array.prototype, Error.prototype, Map.prototype];
const propertiesOfPrototypes = () => PROTOTYPES.flatMap((prototype) => Reflect.ownKeys(prototype)).length;

function shapesOfNewSegment(): ShapeCache {
  const handle = native.attach(openCache().path, process.geteuid(), 5000, false, false, 0, 'fuzz');
  onTestFinished(() => native.detach(handle));
  return new ShapeCache(handle);
}

/** The ways to damage an encoded value: each of its parts in turn. */
function victimsOf({ payload, ...rest }) {
  const text = (original: string, damage) => damage(Buffer.from(original)).toString();
  if (typeof payload === 'string') return [(damage) => ({ ...rest, payload: text(payload, damage) })];
  if (!Array.isArray(payload)) return [(damage) => ({ ...rest, payload: damage(payload) })];
  const [structure, strings] = payload;
  return [
    (damage) => ({ ...rest, payload: [damage(structure), strings] }),
    (damage) => ({ ...rest, payload: [structure, text(strings, damage)] }),
  ];
}

fuzz('a damaged value gives CORRUPT, or a value that can be stored again', 5000, () => {
  const codecs = [{}, { shapes: shapesOfNewSegment() }];
  const rows = Array.from({ length: 5 }, (_, id) => ({ id, at: new Date(id), tags: ['a', 'é'], 7: 0.5 }));
  const samples = codecs.flatMap((codec) =>
    [...Object.values(everyValue()), rows]
      // In an object too, since a shape's properties are read by other code.
      .flatMap((value) => [value, { value, again: value }])
      .map((value) => encodeOwned(value, codec))
      .filter(({ type }) => [Stored.ObjectLatin1, Stored.ObjectBytes, Stored.Shaped].includes(type))
      .flatMap(victimsOf)
      .map((victim) => ({ codec, victim })),
  );
  const properties = propertiesOfPrototypes();
  return [
    samples,
    ({ codec, victim }, damage) => {
      let value;
      try {
        value = revive(victim(damage), codec);
      } catch (error) {
        if (error.code !== 'CORRUPT') throw error;
        return false;
      } finally {
        assert.equal(propertiesOfPrototypes(), properties);
      }
      // As a dump and a migration do.
      for (const each of codecs) revive(encodeOwned(value, each), each);
      return true;
    },
  ];
});
