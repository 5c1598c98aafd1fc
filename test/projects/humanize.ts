import { cpSync, existsSync } from 'node:fs';
import { applyChange } from '../evidence/change.ts';
import { GO, GO_ENV } from '../support/runners.ts';
import type { RealProject } from './real-project.ts';

const DEBIAN = '/usr/share/gocode/src/github.com/dustin/go-humanize';

const TEST = `
  func TestWholeTens(t *testing.T) {
  \ttestList{{"twenty", FtoaWithDigits(20, 0), "20"}}.validate(t)
  }`;

/**
 * go-humanize 1.0.0, from Debian's golang-github-dustin-go-humanize-dev. The bug is the release's own, which upstream
 * fixed later: `FtoaWithDigits(20, 0)` gives "2". The test that shows it is added here.
 */
export const humanize: RealProject = {
  name: 'a Go module',
  available: Boolean(GO) && existsSync(DEBIAN),
  checkOut({ cwd, commit }) {
    cpSync(DEBIAN, cwd, { recursive: true });
    applyChange(cwd, { 'ftoa_test.go': { append: TEST } });
    commit({ 'go.mod': 'module github.com/dustin/go-humanize\n\ngo 1.18\n' });
    return GO_ENV;
  },
  prompt: 'FtoaWithDigits(20, 0) gives "2". Make it keep the zeros of a whole number.',
  verify: 'go test ./...',
  failure: 'TestWholeTens',
  success: /^ok\s+github\.com\/dustin\/go-humanize\s/m,
  fix: { edit: 'ftoa.go', from: 'for offset > 0 {', to: 'for offset > 0 && strings.Contains(s, ".") {' },
};
