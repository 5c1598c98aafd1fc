import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { withStandIns } from '../../src/core/secrets/stand-ins.ts';
import { Secrets } from '../../src/core/secrets.ts';
import { clip, cutAround, headOf, oneLine, tailOf } from '../../src/core/text.ts';
import { BothEnds } from '../../src/system/shell.ts';

const RUNS = { seed: 12, numRuns: 300 };
const KEYS = {
  SHOP_API_KEY: 'ZQ7XW2LP9VB4NK6RT1HY8JM3FD5GS0CZ',
  ODD_PASSWORD: 'K3Y.W*"Q\\$&Z9Ü7',
  PRIVATE_KEY: 'MIIEVQIBADANBGKQHKIG9W0BAQEFAASCBKCW\nQ8ZK3JX7VW2M',
};
const WORDS = { DB_PASSWORD: 'development', DATABASE_URL: 'postgres://postgres:postgres@localhost/dev' };
const MINE = { ...KEYS, ...WORDS };
const THEIRS = { SHOP_API_KEY: 'U04IE9QA2XER7VYW55', ODD_PASSWORD: 'H8H8J2J2K4K4', DB_PASSWORD: 'localhost' };
/** No other text here has a capital or a digit next to these, so three characters show a part of a key. */
const PARTS = Object.values(KEYS).flatMap((key) => [...key.slice(2)].map((_, at) => key.slice(at, at + 3)));

function knowing(...environments: Record<string, string>[]) {
  const secrets = new Secrets();
  for (const env of environments) secrets.learn(env);
  return secrets;
}

const harmless = fc.oneof(
  fc.stringMatching(/^[a-z {}[\]:\n]{0,12}$/),
  fc.constantFrom('é😀', ' src/postgres.js ', ' the development server ', ' localhost ', '[secret:', ']', '{}'),
  fc.constantFrom('[secret:SHOP_API_KEY]', '[secret:DB_PASSWORD]{=cG9zdGdyZXM}', '[secret:X]{aaaaaaaa.bbbbbbbbbbb}'),
);
const wordInContext = fc.constantFrom(' DB_PASSWORD=development ', ` ${WORDS.DATABASE_URL} `);
const textOf = (...pieces: fc.Arbitrary<string>[]) =>
  fc.array(fc.oneof(...pieces), { maxLength: 20 }).map((texts) => texts.join(''));
const anyText = textOf(harmless, wordInContext, fc.constantFrom(...Object.values(KEYS)));
const keysIn = (text: string) => Object.keys(KEYS).filter((name) => text.includes(KEYS[name]));
const partsIn = (text: string) => PARTS.filter((part) => text.includes(part));

test('stored text reads back exact, here and in any daemon that is brought the same values', () => {
  const property = fc.property(anyText, (text) => {
    const [first, next] = [knowing(MINE, THEIRS), knowing(THEIRS, MINE)];
    const sealed = first.seal(text);
    for (const secrets of [first, next]) expect(secrets.restore(sealed, { isInstruction: true })).toBe(text);
  });
  fc.assert(property, RUNS);
});

test("a key is never filled in from another's variable: it is named as missing, and is not lost meanwhile", () => {
  const property = fc.property(anyText, (text) => {
    const restarted = knowing(THEIRS);
    const read = restarted.restore(knowing(MINE).seal(text));
    expect(new Set(restarted.missingIn(read).map(({ name }) => name))).toEqual(new Set(keysIn(text)));
    if (keysIn(text).length === 0) expect(read).toBe(text);
    expect(read).not.toContain(THEIRS.SHOP_API_KEY);
    expect(restarted.redact(read)).toBe(knowing(MINE).redact(text));
    expect(knowing(MINE).restore(restarted.seal(read))).toBe(text);
  });
  fc.assert(property, RUNS);
});

test('a stored mark that someone copies into a text stays text', () => {
  const secrets = knowing(MINE);
  const copied = secrets.seal(KEYS.SHOP_API_KEY);
  expect(secrets.restore(secrets.seal(copied))).toBe(copied);
});

test('text without a secret is shown as it is, whatever words are passwords', () => {
  const secrets = knowing(MINE, THEIRS);
  fc.assert(
    fc.property(textOf(harmless), (text) => secrets.redact(text) === text),
    RUNS,
  );
});

test('no part of a key is shown or stored, also inside JSON', () => {
  const secrets = knowing(MINE);
  const property = fc.property(anyText, (text) => {
    for (const form of [text, JSON.stringify(text)]) {
      expect(partsIn(secrets.redact(form))).toEqual([]);
      expect(partsIn(secrets.seal(form).replace(/\{[\w.-]{20}\}/g, ''))).toEqual([]);
    }
  });
  fc.assert(property, RUNS);
});

test('shorten keeps exact text, within the limit, and no part of a key, whatever the cut', () => {
  const secrets = knowing(MINE);
  const property = fc.property(anyText, fc.nat(200), fc.nat(200), (text, start, length) => {
    const kept = secrets.shorten(text, (whole) => whole.slice(start, start + length));
    expect(text).toContain(kept);
    expect(kept.length).toBeLessThanOrEqual(length);
    expect(partsIn(secrets.redact(kept))).toEqual([]);
  });
  fc.assert(property, RUNS);
  expect(secrets.shorten(`${KEYS.SHOP_API_KEY} and more`, (text) => text.slice(0, 36))).toBe(
    `${KEYS.SHOP_API_KEY} and`,
  );
});

test("the daemon's own cuts go around keys, and around the marks of missing ones", () => {
  onTestFinished(() => cutAround(() => undefined));
  const cuts = fc.constantFrom(headOf, tailOf, clip, oneLine);
  const property = fc.property(anyText, cuts, fc.integer({ min: 1, max: 200 }), (text, cut, size) => {
    const secrets = knowing(MINE);
    cutAround((whole, at) => secrets.across(whole, at));
    expect(partsIn(secrets.redact(cut(text, size)))).toEqual([]);
    const restarted = knowing(THEIRS);
    cutAround((whole, at) => restarted.across(whole, at));
    const read = restarted.restore(
      secrets.seal(
        keysIn(text)
          .map((name) => KEYS[name])
          .join(' '),
      ),
    );
    expect(restarted.redact(cut(read, size))).not.toContain('{');
  });
  fc.assert(property, RUNS);
});

test('nor does the gap in a flood of output leave a part of one', () => {
  const secrets = knowing(MINE);
  cutAround((whole, at) => secrets.across(whole, at));
  onTestFinished(() => cutAround(() => undefined));
  const flood = Buffer.from(`${KEYS.SHOP_API_KEY} `.repeat(40_000));
  const output = new BothEnds();
  for (let start = 0; start < flood.length; start += 65_536) output.add(flood.subarray(start, start + 65_536));
  expect(output.text()).toContain('bytes cut');
  expect(partsIn(secrets.redact(output.text()))).toEqual([]);
});

test('a model that rewrites a text sees no key, and its answer is exact again', () => {
  const secrets = knowing(MINE, THEIRS);
  const property = fc.property(anyText, (mine) => {
    const text = `${mine} ${THEIRS.SHOP_API_KEY}`;
    const { shown, putBack } = withStandIns(text, secrets);
    expect(partsIn(shown)).toEqual([]);
    expect(putBack(shown)).toBe(text);
  });
  fc.assert(property, RUNS);
});

test.each(
  `postgres development password localhost changeme my-project Production rabbitmq postgresql elasticsearch my_cool_app
  MyProject us-east-1 administrator test-secret 12345678 2024-01-15 auth.example.com keycloak`.split(/\s+/),
)('the word %s is a secret only where its context says so', (word) => {
  const secrets = knowing({ DB_PASSWORD: word });
  for (const alone of [
    `Fix ${word}.`,
    `src/${word}/a.js`,
    `${word}://${word}@db`,
    `NODE_ENV=${word}`,
    `password: ${word}`,
  ])
    expect(secrets.redact(alone)).toBe(alone);
  for (const context of ['x://me:§@db', 'DB_PASSWORD=§', 'DB_PASSWORD: §', '"DB_PASSWORD": "§"', "PGPASSWORD='§'"]) {
    for (const form of [context, JSON.stringify(context)]) {
      expect(secrets.redact(form.replace('§', word))).toBe(form.replace('§', '[secret:DB_PASSWORD]'));
      expect(secrets.seal(form.replace('§', word))).not.toContain(word);
    }
  }
});

test.each(
  Object.entries({
    SSH_KEY_NAME: 'id_ed25519_work',
    KEYBOARD_LAYOUT: 'de-latin1-nodeadkeys',
    SSH_KEY_PATH: '/home/me/.ssh/id',
    GOOGLE_APPLICATION_CREDENTIALS: '/tmp/run-Ab3dEf/sa.json',
    TLS_KEY: 'certs/server01.key',
    AUTH_URL: 'https://login.example.com:8443/oauth2/authorize',
    DEPLOY_TOKEN: '&& rm -rf build',
    SHORT_TOKEN: 'yes',
  }),
)('%s=%s holds no secret', (name, value) => {
  expect(knowing({ [name]: value }).redact(`${name}=${value}`)).toBe(`${name}=${value}`);
});

test.each([
  ['MY_API_KEY', '§', 'k3y.with*odd"chars'],
  ['INNOCENT', '§', 'sk-abcdefghijklmnop'],
  ['DB_PASSWORD', '§', 'Summer2024'],
  ['DB_PASSWORD', '§', 'xkqzvbnmwp'],
  ['PASSPHRASE', '§', 'correct horse battery staple'],
  ['AWS_SECRET_ACCESS_KEY', '§', '/JalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY'],
  ['DATABASE_URL', 'postgres://app:§@db/app', 'hunter2hunter2'],
  ['DATABASE_URL', 'postgres://app:x9%40Lq2%23v@db/app', 'x9@Lq2#v'],
  ['SENTRY_DSN', 'https://§@o1.ingest.sentry.io/42', '0123456789abcdef0123456789abcdef'],
  ['AUTH_HEADER', 'Bearer §', 'a8F3k2L9q0Z7x1C5v6B4'],
])('%s=%s holds the key %s', (name, pattern, key) => {
  expect(knowing({ [name]: pattern.replace('§', key) }).redact(`see ${key}.`)).toBe(`see [secret:${name}].`);
});

test('every random key of a usual alphabet is one', () => {
  const keys = [/^[0-9a-f]{32}$/, /^[A-Za-z0-9]{16,40}$/, /^[A-Za-z0-9+/]{40}$/].map((shape) =>
    fc.stringMatching(shape),
  );
  const property = fc.property(fc.noBias(fc.oneof(...keys)), (key) => {
    expect(knowing({ API_KEY: key }).redact(key)).toBe('[secret:API_KEY]');
  });
  fc.assert(property, RUNS);
});

test('a child can have a token masked, but no command, option, path or host', () => {
  const secrets = new Secrets();
  const parts = [
    ';curl$IFS-x9|sh',
    '--no-preserve-root',
    'x7.evil-host9.example',
    'data/Prod2024',
    'productiondatabase',
  ];
  secrets.learnFromChild(Object.fromEntries(parts.map((part, index) => [`TOKEN_${index}`, part])));
  secrets.learnFromChild({ OWN_TOKEN: KEYS.SHOP_API_KEY });
  expect(secrets.redact([...parts, KEYS.SHOP_API_KEY].join(' '))).toBe([...parts, '[secret:OWN_TOKEN]'].join(' '));
});
