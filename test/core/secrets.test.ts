import { expect, test } from 'vitest';
import { reveal, Secrets } from '../../src/core/secrets.ts';

const env = {
  MY_API_KEY: 'k3y.with*odd"chars',
  DATABASE_URL: 'postgres://app:hunter2hunter2@db/app',
  INNOCENT: 'sk-abcdefghijklmnop',
  SSH_KEY_PATH: '/home/me/.ssh/id',
  SHORT_TOKEN: 'yes',
};

test('keys are taken out of text, also inside JSON, and ordinary values stay', () => {
  const secrets = new Secrets();
  secrets.learn(env);
  expect(JSON.parse(secrets.redact(JSON.stringify(env)))).toEqual({
    ...env,
    MY_API_KEY: '[secret:MY_API_KEY]',
    DATABASE_URL: 'postgres://app:[secret:DATABASE_URL]@db/app',
    INNOCENT: '[secret:INNOCENT]',
  });
});

test("a caller's own text gets its secrets back, and only secrets", () => {
  expect(reveal('[secret:DATABASE_URL] [secret:SSH_KEY_PATH] [secret:GONE]', env)).toBe(
    'hunter2hunter2 [secret:SSH_KEY_PATH] [secret:GONE]',
  );
});
