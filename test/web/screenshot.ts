// Makes docs/page.png from real Claude Code on a scripted model: node build.mjs && node test/support/run.mjs test/web/screenshot.ts
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { eventually, openLegate, WAIT } from '../support/installation.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { openBrowser } from './browser.ts';

const files = {
  'package.json': '{ "type": "module", "scripts": { "test": "node test.js" } }\n',
  'cart.js':
    'export function total(items) {\n  const sum = items.reduce((sum, item) => sum + item.price, 0);\n  return sum;\n}\n',
  'checkout.js': 'export const client = {\n  retries: 0,\n  timeoutMs: 30_000,\n};\n',
  'test.js': `import { total } from './cart.js';
const got = total([{ price: 0.1, count: 3 }]);
console.log(got === 0.3 ? 'ok 1 - totals are whole cents' : \`not ok 1 - expected 0.3, got \${got}\`);
process.exitCode = Number(got !== 0.3);\n`,
};

const scenes = {
  'Find unused feature flags': [{ run: 'grep -rn flag .' }, { say: 'No flag is unused.' }],
  'Document the refund API': [{ write: 'refunds.md', content: '# Refunds\n' }, { say: 'It is in refunds.md.' }],
  'Move sessions to Redis': [{ say: 'I could not reach Redis.' }],
  'Fix the cart total': [
    { run: 'grep -n price cart.js' },
    { edit: 'cart.js', from: 'item.price', to: 'item.price * item.count' },
    { say: 'The total ignored quantities. It now multiplies each price by its count.' },
    { edit: 'cart.js', from: 'return sum;', to: 'return Math.round(sum * 100) / 100;' },
    { say: 'That was floating-point error, so the total is now rounded to whole cents.' },
  ],
  'Profile the search page': [{ run: 'ls' }, { hang: true }],
  'Format dates by locale': [{ run: 'npm install date-fns@4' }],
  'Retry failed payments': [{ edit: 'checkout.js', from: 'retries: 0', to: 'retries: 3' }],
};

const script = ({ whole }) =>
  Object.entries(scenes)
    .find(([goal]) => whole.includes(goal))[1]
    .shift();
const legate = await openLegate({ agent: startClaude, script, files });
const server = legate.cli(['ui', '--no-open', '--json', '--port', '0']);
try {
  const { link } = JSON.parse((await once(createInterface(server.stdout), 'line'))[0]);
  const [flags, refunds, redis, cart, search, dates, payments] = Object.keys(scenes);
  await legate.runTask({ prompt: flags, agent_type: 'explore' });
  await legate.runTask({ prompt: refunds, verify: 'test -s refunds.md', tags: ['docs'] });
  await legate.runTask({ prompt: redis, verify: 'test -e redis.js', max_rounds: 1 });
  await legate.runTask({ prompt: cart, verify: 'node test.js', max_budget_usd: 2 });
  await legate.call('task', { prompt: search, agent_type: 'explore' });
  await legate.runTask({ prompt: dates, reviewer: 'parent', worktree: true });
  await legate.call('cli_delegate', { prompt: payments, ...WAIT });

  const { context, page } = await openBrowser(legate.scratch.home, {
    viewport: { width: 1440, height: 920 },
    deviceScaleFactor: 1.5,
  });
  await page.goto(link);
  await page.getByRole('link', { name: cart }).click();
  await page.getByText('The check passed').waitFor();
  await eventually(async () => (await page.locator('[aria-disabled=true]').count()) === 0);
  await page.screenshot({ path: 'docs/page.png', animations: 'disabled' });
  await context.close();
} finally {
  server.kill();
  await legate.close();
}
