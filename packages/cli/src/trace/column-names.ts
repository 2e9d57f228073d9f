// What headers and fields call each thing.

export type Role =
  'key' | 'size' | 'operation' | 'method' | 'status' | 'time' | 'ttl' | 'repeats' | 'keySize';

/** For each role, groups of names in the form that `normalize` gives. An earlier group wins. */
export const NAMES: Record<Role, string[][]> = {
  key: [
    ['key', 'keys', 'cachekey', 'anonymizedkey'],
    ['objid', 'objectid', 'lbn', 'lba', 'url', 'uri'],
  ],
  size: [
    ['valuesize', 'valuebytes', 'valuesizebytes', 'valuelength', 'objsize', 'objectsize'],
    ['size', 'sizebytes', 'bytes'],
    ['bodybytessent'],
  ],
  operation: [['operation', 'op', 'command', 'cmd']],
  method: [['method', 'requestmethod', 'httpmethod', 'csmethod', 'verb']],
  status: [['status', 'statuscode', 'scstatus', 'httpstatus', 'responsestatus', 'responsecode']],
  time: [
    ['timestamp', 'timestamps', 'time', 'times', 'ts'],
    ['optime', 'datetime', 'timeiso8601', 'timelocal', 'msec', 'timems', 'timestampms', 'tsms'],
    ['date'],
  ],
  ttl: [['ttl', 'ttls', 'ttlsec', 'ttlseconds', 'ttlms', 'ttlmillis', 'ttlmilliseconds']],
  repeats: [['opcount', 'repeat', 'repeats', 'repeatcount']],
  keySize: [['keysize', 'keybytes', 'keylength']],
};

/** What web servers call the key, the best first. A key of a plain list could be any of these words. */
export const REQUEST_NAMES = [
  'requesturi',
  'requesturl',
  'originalurl',
  'csuri',
  'csuristem',
  'path',
  'request',
];

export const BLOCK_NUMBER_NAMES = ['lbn', 'lba'];

export function normalize(name: string): string {
  return name.toLowerCase().replace(/[\s_()#@$-]/g, '');
}

/** A nested field goes by its whole path, and by its last part: `cache.key`, `req.url`. */
export function isCalled(name: string, names: readonly string[]): boolean {
  const path = normalize(name);
  if (names.includes(path.replaceAll('.', ''))) return true;
  // A request's own headers and parameters say nothing of what was cached.
  const isFromClient = /(?:^|\.)(?:headers|query|params|body)\./.test(path);
  return !isFromClient && names.includes(path.slice(path.lastIndexOf('.') + 1));
}

/** Whether it sounds like the size of a value or a response, in whatever unit. */
export function soundsLikeSize(name: string): boolean {
  const path = normalize(name);
  return /size|bytes|length|len$/.test(path) && !/key|^req|^cs|received|headersize|headerbytes/.test(path);
}

/** Whether it is sure to count the bytes of one value, unlike `size_kb` or `batchSize`. */
export function soundsLikeBytes(name: string): boolean {
  const thing = '(?:val|value|item|entry|data|payload|content|body|res|resp|response|object|obj|file|sc)*';
  const measure = '(?:size|length|len|(?:size)?(?:in)?bytes(?:sent|out)?)';
  const path = normalize(name);
  return new RegExp(`^${thing}${measure}$`).test(path.slice(path.lastIndexOf('.') + 1));
}

export function namesMilliseconds(name: string): boolean {
  return /(?:ms|millis|milliseconds)$/.test(normalize(name));
}
