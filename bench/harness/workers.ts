// A worker is a process that measures on request. It prints `{}` when it is ready. Then it answers each request
// on stdin with a reply on stdout, one JSON text a line, and exits when stdin ends.
import { createInterface } from 'node:readline';
import type { Sandbox } from './sandbox.js';

export type Worker<Request, Reply> = (request: Request) => Promise<Reply>;

/** Resolves once the worker is ready. `name` is for errors. */
export async function startWorker<Request, Reply>(
  sandbox: Sandbox,
  name: string,
  program: string,
  args: string[],
): Promise<Worker<Request, Reply>> {
  const child = sandbox.spawn(program, args);
  const lines: AsyncIterator<string, undefined> = createInterface(child.process.stdout)[
    Symbol.asyncIterator
  ]();
  const nextLine = async (): Promise<string> => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`${name} ended early, with ${await child.ended}`);
    return value;
  };
  await nextLine();
  return async (request) => {
    child.process.stdin.write(`${JSON.stringify(request)}\n`);
    return JSON.parse(await nextLine()) as Reply;
  };
}

/** The worker's side. */
export async function serveRequests<Request>(answer: (request: Request) => unknown): Promise<never> {
  console.log('{}');
  for await (const line of createInterface(process.stdin)) {
    console.log(JSON.stringify(await answer(JSON.parse(line) as Request)));
  }
  process.exit();
}
