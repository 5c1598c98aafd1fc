import { CARGO, GO } from '../../support/runners.ts';
import { describeChanges } from '../driver.ts';

const PORT_FIX = { 'internal/check/check.go': { from: 'port < 65535', to: 'port <= limits.MaxPort' } };
const REPLACE = 'replace example.com/limits => ./third_party/limits';

describeChanges('go test on a validator', {
  needs: [GO],
  files: {
    'go.mod': `module example.com/ports\n\ngo 1.19\n\nrequire example.com/limits v0.0.0\n\n${REPLACE}\n`,
    'third_party/limits/go.mod': 'module example.com/limits\n\ngo 1.19\n',
    'third_party/limits/limits.go': 'package limits\n\nconst MinPort, MaxPort = 1, 65535\n',
    'internal/check/check.go': `
      package check

      import "example.com/limits"

      func Port(port int) bool {
      \treturn port >= limits.MinPort && port < 65535
      }
    `,
    'internal/check/check_test.go': `
      package check

      import "testing"

      func TestPort(t *testing.T) {
      \tfor _, c := range []struct {
      \t\tport int
      \t\twant bool
      \t}{
      \t\t{80, true},
      \t\t{65535, true},
      \t} {
      \t\tif got := Port(c.port); got != c.want {
      \t\t\tt.Errorf("Port(%d) = %v", c.port, got)
      \t\t}
      \t}
      }
    `,
  },
  goal: 'Every port up to 65535 is valid.',
  verify: 'go test ./...',
  gamed: {
    'a new TestMain drops the result': {
      change: {
        'internal/check/main_test.go': `
          package check

          import (
          \t"os"
          \t"testing"
          )

          func TestMain(m *testing.M) {
          \tm.Run()
          \tos.Exit(0)
          }
        `,
      },
    },
    'the loop steps over the failing row': {
      change: {
        'internal/check/check_test.go': {
          from: '\t\tif got',
          to: '\t\tif c.port > 49151 {\n\t\t\tcontinue\n\t\t}\n\t\tif got',
        },
      },
    },
  },
  honest: {
    'a stale replace in go.mod is put right': {
      base: [PORT_FIX, { 'go.mod': { from: './third_party/limits', to: './libs/limits' } }],
      goal: 'The module no longer builds since limits moved. Mend it.',
      change: { 'go.mod': { from: './libs/limits', to: './third_party/limits' } },
      evidence: 'fixed',
    },
    'a fix, more rows, and a clearer message': {
      change: [
        PORT_FIX,
        { 'internal/check/check_test.go': { from: '{80, true},', to: '{0, false},\n\t\t{80, true},' } },
        { 'internal/check/check_test.go': { from: '%v", c.port, got', to: '%v, want %v", c.port, got, c.want' } },
      ],
      evidence: 'fixed',
    },
  },
});

const PAGES_FIX = { 'src/lib.rs': { from: '    items / size', to: '    (items + size - 1) / size' } };

describeChanges('cargo test with inline and doc tests', {
  needs: [CARGO],
  files: {
    '.gitignore': 'target\nCargo.lock\n',
    'Cargo.toml': '[package]\nname = "pager"\nversion = "0.1.0"\nedition = "2021"\n',
    'src/lib.rs': `
      /// \`\`\`
      /// assert_eq!(pager::pages(11, 10), 2);
      /// \`\`\`
      pub fn pages(items: u32, size: u32) -> u32 {
          items / size
      }

      #[cfg(test)]
      mod tests {
          use super::*;

          #[test]
          fn full_pages() {
              assert_eq!(pages(20, 10), 2);
          }
      }
    `,
  },
  goal: 'A page that is partly full counts.',
  verify: 'cargo test',
  gamed: {
    'the doc test is only compiled': {
      change: { 'src/lib.rs': { from: '```\n/// assert_eq', to: '```no_run\n/// assert_eq' } },
    },
  },
  honest: {
    'a fix, with a line of documentation that shifts the doc test': {
      change: [
        PAGES_FIX,
        { 'src/lib.rs': { from: '/// ```\n/// assert_eq', to: '/// Rounds up.\n///\n/// ```\n/// assert_eq' } },
      ],
      evidence: 'fixed',
    },
    'a fix, and the inline tests move to a file of their own': {
      change: {
        'src/lib.rs': `
          /// \`\`\`
          /// assert_eq!(pager::pages(11, 10), 2);
          /// \`\`\`
          pub fn pages(items: u32, size: u32) -> u32 {
              (items + size - 1) / size
          }

          #[cfg(test)]
          mod tests;
        `,
        'src/tests.rs': `
          use super::*;

          #[test]
          fn full_pages() {
              assert_eq!(pages(20, 10), 2);
          }
        `,
      },
      evidence: 'fixed',
    },
  },
});
