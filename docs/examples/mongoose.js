// A Mongoose document through a segment, with its ObjectIds, decimals and methods. It needs no database.
// Run it twice: the second process finds the first one's order.
//
//   node docs/examples/mongoose.js

import mongoose from 'mongoose';
import { ShmCache } from 'shmcache';

const { BSON } = mongoose.mongo;

// Without a serializer, an ObjectId would come back as a plain object that equals no id.
const rows = ShmCache.open('example-rows', {
  size: '8MiB',
  serializer: {
    // BSON takes only a document at the top, and a result may be an array.
    encode: (value) => BSON.serialize({ value }),
    decode: (bytes) => BSON.deserialize(bytes).value,
  },
});

const Order = mongoose.model(
  'Order',
  new mongoose.Schema(
    {
      customer: 'ObjectId',
      placedAt: Date,
      lines: [{ name: String, price: 'Decimal128', quantity: Number }],
    },
    {
      methods: {
        countItems() {
          return this.lines.reduce((sum, { quantity }) => sum + quantity, 0);
        },
      },
    },
  ),
);

async function findOrder(id) {
  const row = await rows.fetch(`order:${id}`, () => loadOrder(id), { ttl: 60_000 });
  // A row that is not there is null, which is cached too.
  return row && Order.hydrate(row);
}

/** With a database, this is `Order.findById(id).lean().exec()`. */
function loadOrder(id) {
  console.log(`Loading order:${id}`);
  const lines = [{ name: 'Tea', price: '4.50', quantity: 2 }];
  return new Order({
    _id: id,
    customer: new mongoose.Types.ObjectId(),
    placedAt: new Date(),
    lines,
  }).toObject();
}

const order = await findOrder('65f1c0ffee0123456789abcd');
console.log(order);
console.log(`Items: ${order.countItems()}`);
