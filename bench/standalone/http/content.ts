// What the site serves. Every response opens with its id, so that the load generator can check it.

const PAGE_BYTES = 20_000;
const VARIANTS = 8;

export interface Content<Value extends object = object> {
  /** What the backend sends. */
  source(id: number): Buffer;
  /** Makes the value that is cached of what the backend, or Redis, sent. */
  parse(bytes: Buffer): Value;
  /** For Redis. */
  serialize(value: Value): string | Buffer;
  respond(value: Value): string | Buffer;
}

export const openingOf = (id: number): string => `<article id="${id}">`;

interface Product {
  id: number;
  name: string;
  description: string;
  tags: string[];
  seller: { id: number; name: string; rating: number };
  variants: { sku: string; size: number; price: number; stock: number; onSale: boolean }[];
}

function productOf(id: number): Product {
  return {
    id,
    name: `Walking boot ${id}`,
    description:
      `Model ${id} has a leather upper, a padded collar and a sole that grips on wet rock. `.repeat(3),
    tags: ['outdoor', 'footwear', `range-${id % 100}`],
    seller: { id: id % 1000, name: `Outfitter ${id % 1000}`, rating: 3 + (id % 20) / 10 },
    variants: Array.from({ length: VARIANTS }, (_, n) => ({
      sku: `BOOT-${id}-${n}`,
      size: 38 + n,
      price: 79.5 + (id % 40) + n,
      stock: (id + n) % 7,
      onSale: n % 3 === 0,
    })),
  };
}

/** A record of about 1 KB as JSON, from which each request renders a fragment. */
const objects: Content<Product> = {
  source: (id) => Buffer.from(JSON.stringify(productOf(id))),
  parse: (bytes) => JSON.parse(bytes.toString()) as Product,
  serialize: (product) => JSON.stringify(product),
  respond({ id, name, description, seller, variants }) {
    const offers = variants
      .filter(({ stock }) => stock > 0)
      .map(({ size, price }) => `<li>${size}: ${price}`);
    return `${openingOf(id)}<h1>${name}</h1><p>${description}<p>${seller.name}<ul>${offers.join('')}</ul></article>`;
  },
};

/** Kept as bytes, which is every cache's quickest way to a socket. */
const pages: Content<Buffer> = {
  source(id) {
    const page = Buffer.alloc(PAGE_BYTES, '<p>A leather upper, a padded collar and a sole that grips.</p>\n');
    page.write(openingOf(id));
    return page;
  },
  parse: (bytes) => bytes,
  serialize: (page) => page,
  respond: (page) => page,
};

export type ContentName = 'objects' | 'pages';

export const CONTENTS: Record<ContentName, Content> = { objects, pages };
