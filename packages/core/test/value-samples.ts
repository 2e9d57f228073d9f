import fc from 'fast-check';

const anyString = fc.string({
  unit: fc.oneof(
    fc.constantFrom('a', '"', '\\', '\0', '\ud800', '\udc00', '😀'),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
  ),
  maxLength: 8,
});

const key = fc.oneof(
  anyString,
  fc.constantFrom('$', 'v', '__proto__', 'constructor', 'toJSON', 'hasOwnProperty', '0', '7', '-1', 'length'),
);

const primitive = fc.oneof(
  anyString,
  fc.double(),
  fc.integer(),
  fc.boolean(),
  fc.bigInt(),
  fc.constantFrom(null, undefined, -0, NaN),
);

const VIEWS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
];

const arrayBuffer = fc.uint8Array({ minLength: 24, maxLength: 40 }).map((bytes) => bytes.slice().buffer);

const leaf = fc.oneof(
  { weight: 4, arbitrary: primitive },
  fc.date({ noInvalidDate: true }),
  primitive.filter((value) => value != null).map((value) => Object(value)),
  fc
    .constantFrom(['', ''], ['a/b\n', 'gi'], ['(?<x>.)', 'dsuy'])
    .map(([source, flags]) => new RegExp(source, flags)),
  arrayBuffer,
  fc
    .tuple(fc.constantFrom(...VIEWS), arrayBuffer, fc.constantFrom(0, 8), fc.nat(2))
    .map(([View, buffer, offset, length]) => new View(buffer, offset, length)),
);

class Row {
  get inherited() {
    return 1;
  }
}

const CONTAINERS = {
  object: () => ({}),
  bare: () => Object.create(null),
  instance: () => new Row(),
  array: () => [],
  sparse: () => new Array(3),
  decorated: () => [1],
  map: () => new Map(),
  set: () => new Set(),
};

function put(kind, container, name, value, other) {
  if (kind === 'map') container.set(other, value);
  else if (kind === 'set') container.add(value);
  else if (kind === 'array' || kind === 'sparse') container.push(value);
  else if (kind !== 'decorated' || name !== 'length') {
    Object.defineProperty(container, name, { value, enumerable: true, writable: true, configurable: true });
  }
}

/** Containers and leaves joined by random edges, so that cycles and shared references are common. */
export const valueGraph = fc
  .record({
    kinds: fc.array(fc.constantFrom(...Object.keys(CONTAINERS)), { minLength: 1, maxLength: 6 }),
    leaves: fc.array(leaf, { maxLength: 12 }),
    edges: fc.array(fc.tuple(fc.nat(), key, fc.nat(), fc.nat()), { maxLength: 30, size: 'max' }),
  })
  .map(({ kinds, leaves, edges }) => {
    const nodes = [...kinds.map((kind) => CONTAINERS[kind]()), ...leaves];
    for (const [from, name, to, other] of edges) {
      const index = from % kinds.length;
      put(kinds[index], nodes[index], name, nodes[to % nodes.length], nodes[other % nodes.length]);
    }
    return nodes[0];
  });
