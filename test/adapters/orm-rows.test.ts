// What docs/frameworks.md says of Mongoose's documents, with the serializer that it prints.
import { readFileSync } from 'node:fs';
import mongoose from 'mongoose';
import { expect, test } from 'vitest';
import { attachTo, openCache } from '../support/segments.js';
import { projectPath } from './support/processes.js';

const { Decimal128, ObjectId } = mongoose.Types;
const [, printed] = /^const serializer = (\{[^]*?^\});/m.exec(
  readFileSync(projectPath('docs/frameworks.md'), 'utf8'),
)!;
const serializer = new Function('BSON', `return ${printed}`)(mongoose.mongo.BSON);

const Customer = mongoose.model('Customer', new mongoose.Schema({ name: String }));
const Order = mongoose.model(
  'Order',
  new mongoose.Schema({
    customer: { type: ObjectId, ref: 'Customer' },
    placedAt: Date,
    receipt: Buffer,
    token: 'UUID',
    serial: BigInt,
    notes: { type: Map, of: String },
    lines: [{ price: Decimal128 }],
    extra: {},
  }),
);

const newOrder = () =>
  new Order({
    customer: new ObjectId(),
    placedAt: new Date(7),
    receipt: Buffer.from([0, 255]),
    token: '3b241101-e2bb-4255-8caf-4136c566a962',
    serial: 2n ** 60n + 1n,
    notes: { gift: 'yes' },
    lines: [{ price: '4.50' }],
    extra: { coupon: new ObjectId() },
  });

test('without a serializer, a document loses its fields and an ObjectId its identity', () => {
  const [cache, ada] = [openCache(), new Customer({ name: 'Ada' })];
  cache.set('document', ada);
  cache.set('row', ada.toObject());
  expect(cache.get('document').name).toBeUndefined();
  expect([cache.get('row').name, String(cache.get('row')._id)]).toEqual(['Ada', '[object Object]']);
});

test.each([
  ['a document', (order) => order],
  ['a plain row', (order) => order.toObject()],
])('with it, %s comes back whole and unmodified, alone or in a list', async (_, toCached) => {
  const [cache, order] = [openCache({ serializer }), newOrder()];
  const loaded = await cache.fetch('one', () => toCached(order));
  cache.set('list', [toCached(order)]);
  const reader = attachTo(cache, { serializer });
  for (const row of [loaded, reader.get('one'), reader.get('list')[0]]) {
    const copy = Order.hydrate(row);
    expect(copy.toJSON({ flattenObjectIds: true })).toEqual(order.toJSON({ flattenObjectIds: true }));
    expect(order.extra.coupon.equals(copy.extra.coupon) && copy.extra.coupon instanceof ObjectId).toBe(true);
    expect([copy.isNew, copy.isModified(), copy.notes.get('gift')]).toEqual([false, false, 'yes']);
  }
});

test('a populated path is kept by a plain row, and is only an id in a document', () => {
  const [cache, ada] = [openCache({ serializer }), new Customer({ name: 'Ada' })];
  const order = new Order({ customer: ada });
  cache.set('row', order.toObject());
  cache.set('document', order);
  const hydrated = Order.hydrate(cache.get('row'), null, { hydratedPopulatedDocs: true });
  expect(hydrated.customer.name).toBe('Ada');
  expect(cache.get('document').customer).toStrictEqual(ada._id);
});
