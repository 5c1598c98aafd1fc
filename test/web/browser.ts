import { chromium } from 'playwright-core';
import which from 'which';
import { bareEnv } from '../support/scratch.ts';

export const CHROMIUM = which.sync('chromium', { nothrow: true }) ?? undefined;

/** Real Chromium, with a profile of its own in `home`. */
export async function openBrowser(home: string, options = {}) {
  const context = await chromium.launchPersistentContext(`${home}/chromium`, {
    executablePath: CHROMIUM,
    env: bareEnv(home),
    ...options,
  });
  context.setDefaultTimeout(100_000);
  return { context, page: context.pages()[0] };
}
