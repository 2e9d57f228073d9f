import { describe, expect, test } from 'vitest';
import { Operation } from '../../../dist/cli/trace/requests.js';
import { readTrace } from '../../../test/support/traces.js';

async function read(text: string, options = {}) {
  const { columns, layout } = await readTrace(text, options);
  return { ...columns, layout };
}

describe('one key a line', () => {
  test.each([
    ['plain', '1\n2\n3\n1\n'],
    ['blank lines and stray spaces', '\n1 \n \n\t2\n3\n\n1'],
    ['quoted', '"1"\n"2"\n"3"\n"1"\n'],
    ['a header', 'Key\n1\n2\n3\n1\n'],
    ['a title and a header', 'Requests on Monday\nKEY\n1\n2\n3\n1\n'],
    ['comments', '# Exported today\n# from web-1\n1\n2\n3\n1\n'],
    ['Format-Table', '\nkey\n---\n  1\n  2\n  3\n  1\n\n'],
    ['Export-Csv', '#TYPE System.Object\n"key"\n"1"\n"2"\n"3"\n"1"\n'],
  ])('%s', async (_, text) => {
    expect(await read(text)).toEqual({
      keys: ['1', '2', '3', '1'],
      layout: expect.stringMatching(/^one key a line/),
    });
  });

  test('keeps a delimiter that is only part of some keys', async () => {
    const keys = ['a', 'b,c', 'd e', 'f', 'g"h', '007', '7'];
    expect(await read(keys.join('\n'))).toMatchObject({ keys });
  });

  test('takes lines exactly with --delimiter none', async () => {
    const keys = ['key', ' a, b ', '"c", d'];
    expect(await read(keys.join('\n'), { delimiter: 'none' })).toMatchObject({ keys });
  });

  test('takes a header of any name once it is named', async () => {
    expect(await read('product\n1\n2\n3\n', { keyColumn: 'Product' })).toMatchObject({
      keys: ['1', '2', '3'],
    });
  });
});

describe('delimited text', () => {
  test.each([
    ['commas', 'n,key,size\n1,a,10\n2,b,2000\n', {}],
    ['semicolons', 'n;key;size\n1;a;10\n2;b;2000\n', {}],
    ['tabs', 'n\tkey\tsize\n1\ta\t10\n2\tb\t2000\n', {}],
    ['aligned spaces', ' n key size\n-- --- ----\n 1   a   10\n 2 "b" 2000\n', {}],
    ['quotes and padding', '"n", "key", "size"\n"1", "a", "10"\n2 , b , 2000\n', {}],
    ['any letter case', 'N,KEY,Value_Size\n1,a,10\n2,b,2000\n', {}],
    ['a title', 'Cache report, by key,\n\n,,\nn,key,size\n1,a,10\n2,b,2000\n', {}],
    ['a title of as many words', 'Cache key report\nn key size\n1 a 10\n2 b 2000\n', {}],
    ['a line for Excel', 'sep=;\nn;key;size\n1;a;10\n2;b;2000\n', {}],
    ['empty rows and columns', 'n,key,size,\n1,a,10,\n,,,\n2,b,2000,\n,,,\n', {}],
    ['numbers from a spreadsheet', 'key,size\na,10.0\nb,2.0E+03\n', {}],
    ['two files joined', 'key,size\na,10\nkey,size\nb,2000\n', {}],
    ['a block trace', 'op,size,lbn\n2a,10,a\n28,2000,b\n', {}],
    ['a block trace of reads and writes', 'op,size,lbn\nread,10,a\nwrite,2000,b\n', {}],
    ['a header behind #', '# n key size\n1 a 10\n2 b 2000\n', {}],
    ['a column called #', '# key size\n1 a 10\n2 b 2000\n', {}],
    ['a header behind #, twice', '#n,key,size\n1,a,10\n# web-2\n#n,key,size\n2,b,2000\n', {}],
    ['sizes as nginx calls them', 'uri,bytes_sent,body_bytes_sent\na,99,10\nb,99,2000\n', {}],
    ['sizes as HTTP calls them', 'key,key_length,Content-Length\na,1,10\nb,1,2000\n', {}],
    ['columns by name', 'key,Path,len\nx,a,10\nx,b,2000\n', { keyColumn: 'path', sizeColumn: 'LEN' }],
    ['columns by position', '1,a,10\n2,b,2000\n', { keyColumn: 2, sizeColumn: 3 }],
    ['positions under a header', 'Report\nn,path,len\n1,a,10\n2,b,2000\n', { keyColumn: 2, sizeColumn: 3 }],
  ])('%s', async (_, text, options) => {
    expect(await read(text, options)).toEqual({
      keys: ['a', 'b'],
      valueBytes: [10, 2000],
      layout: expect.any(String),
    });
  });

  test('keeps delimiters and quotes inside a quoted key', async () => {
    expect(await read('key,n\n"a,b;c",1\n"say ""hi""",2\n')).toMatchObject({ keys: ['a,b;c', 'say "hi"'] });
  });

  test('says how it read the trace', async () => {
    const { layout } = await read('Title\nop;size;lbn\n2a;10;a\n');
    expect(layout).toBe('semicolon-separated, from line 3: key in "lbn", size in "size"; ignoring "op"');
  });
});

describe("Twitter's layout", () => {
  const rows = ['0,a,1,50,7,get,0', '1,b,1,0,7,gets,0', '1,b,1,60,7,add,30', '9,a,1,0,7,delete,0'].join('\n');

  test.each([
    ['without a header', rows],
    ['with its header', `Timestamp,Anonymized Key,Key Size,Value Size,Client ID,Operation,TTL\n${rows}`],
    ['with a header of other names', `t,k,ks,vs,c,o,e\n${rows}`],
    ['with a header behind #', `# t,k,ks,vs,c,o,e\n${rows}`],
    ['with tabs', rows.replaceAll(',', '\t')],
  ])('%s', async (_, text) => {
    expect(await read(text)).toMatchObject({
      keys: ['a', 'b', 'b', 'a'],
      valueBytes: [50, 0, 60, 0],
      operations: [Operation.get, Operation.getOnly, Operation.add, Operation.delete],
      timesSeconds: [0, 1, 1, 9],
      ttlsSeconds: [0, 0, 30, 0],
    });
  });

  test.each([
    ['some', `${rows}\n9,c,,d,40,5,7,get,0`, ['a', 'b', 'b', 'a', 'c,,d']],
    ['all', '0,a,b,3,5,7,get,0\n1,c,1,2,5,5,7,get,0', ['a,b', 'c,1,2']],
  ])('with commas in %s keys', async (_, text, keys) => {
    expect(await read(text)).toMatchObject({ keys });
  });

  test('is not assumed of a table with one column more', async () => {
    await expect(read(rows.replace(/^/gm, '5,'))).rejects.toThrow('no header says which is the key');
  });
});

test.each([
  ['\n \n', /no requests in trace/],
  ['key,size\n', /no requests in trace/],
  ['1,a\n2,b\n', /Line 1 .* no header says which is the key.*--key-column/],
  ['GET /a\nGET /b\n', /space-separated.*--delimiter none/],
  ['product\n1\n2\n3\n', /Line 1 .* unlike the keys below/],
  ['My trace\na\nb\nc\n', /Line 1 .* unlike the keys below/],
  ['a\nkey\nb\n', /Line 2 .* a header or a key/],
  ['```\na\n```\n', /Line 1 .* code fence/],
  ['url,lbn\na,1\n', /"url" or "lbn"/],
  ['key,size\na,1\nb,c,2\n', /Line 3 .* 3 fields where the others have 2/],
  ['key,size\na,1\nb', /Line 3 .* 1 field where/],
  ['key,size\na,1\n,2\n', /Line 3 .* no key/],
  ['key,size\n"a,1\nb",2\nc,3\n', /Line 2 .* quote/],
  ['key;size\na;6.000\n', /Line 2 .* "6.000", which is ambiguous/],
  ['key,size\na,1.5\n', /Line 2 .* not a whole number/],
  ['key,size\na,-1\n', /Line 2 .* not a plain number/],
  ['key,size\n4.29E+07,1\n', /Line 2 .* spreadsheet/],
  ['key,size\na,1\nTotal,1\n', /Line 3 .* totals/],
  [`5,1,get,0\n${'0,a,1,5,1,get,0\n'.repeat(3)}`, /Line 1 .* 4 fields/],
  [`0,"a\nb",1,5,1,get,0\n${'0,a,1,5,1,get,0\n'.repeat(3)}`, /Line 1 .* quote/],
  ['time,key,ttl\n12/01/2026,a,5\n', /Line 2 .* neither a number nor an ISO 8601 time.*--ttl-column none/],
  ['key,size\na,5000000000\n', /Line 2 .* too large/],
  [`${'a\n'.repeat(5000)}${'k'.repeat(4097)}\n`, /Line 5001 .* 4,096 bytes/],
  ['x'.repeat(70_000), /Line 1 .* 65,536 bytes/],
])('refuses bad trace %#', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test.each([
  ['n,key\n1,a\n', { keyColumn: 'path' }, /header has only "n", "key"/],
  ['1,a\n2,b\n', { keyColumn: 3 }, /last column is 2/],
  ['a\nb\n', { sizeColumn: 'size' }, /no header/],
  ['1,a;x\n2,b;y\n', { keyColumn: 1 }, /choose with --delimiter/],
])('refuses a column that %j does not settle', async (text, options, message) => {
  await expect(read(text, options)).rejects.toThrow(message);
});
