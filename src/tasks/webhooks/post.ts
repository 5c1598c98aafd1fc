import { createHmac } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LegateError, messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { addressesOf, type Resolver } from './target.ts';

interface Delivery {
  url: URL;
  /** The same for every attempt, so that a receiver can tell a repeat. */
  id: string;
  body: string;
  key: string;
  backoffSeconds: number;
  timeoutSeconds: number;
  resolve?: Resolver;
}

/** Posts until the receiver has taken it or the attempts are used up. Gives what went wrong, if anything did. */
export async function deliver(delivery: Delivery): Promise<string | undefined> {
  for (let attempt = 1; ; attempt++) {
    const fault = await post(delivery).then(faultIn, (error: unknown) => ({
      problem: messageOf(error),
      mayPass: !(error instanceof LegateError),
    }));
    if (!fault?.mayPass || attempt === LIMITS.webhookAttempts) return fault?.problem;
    await sleep(delivery.backoffSeconds * 2 ** (attempt - 1) * 1000, undefined, { ref: false });
  }
}

function faultIn(status: number) {
  if (status >= 200 && status < 300) return undefined;
  const problem = `It answered ${status}${status < 400 ? ', and redirects are not followed' : ''}.`;
  return { problem, mayPass: status >= 500 || status === 408 || status === 429 };
}

async function post({ url, id, body, key, timeoutSeconds, resolve }: Delivery): Promise<number> {
  const addresses = await addressesOf(url, resolve);
  const { request } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const timestamp = Math.floor(Date.now() / 1000);
  const signal = AbortSignal.timeout(timeoutSeconds * 1000);
  return new Promise((done, fail) => {
    request(url, {
      method: 'POST',
      agent: false,
      signal,
      lookup: (_, { all }, found) => found(null, all ? addresses : (addresses[0]?.address ?? ''), addresses[0]?.family),
      headers: {
        'Content-Type': 'application/json',
        'Legate-Delivery': id,
        'Legate-Timestamp': timestamp,
        'Legate-Signature': `sha256=${createHmac('sha256', key).update(`${timestamp}.${body}`).digest('hex')}`,
      },
    })
      .on('response', (response) => {
        done(response.statusCode ?? 0);
        response.destroy();
      })
      .on('error', (error) => fail(signal.aborted ? new Error(`It gave no answer in ${timeoutSeconds} s.`) : error))
      .on('close', () => fail(new Error('It closed the connection.')))
      .end(body);
  });
}
