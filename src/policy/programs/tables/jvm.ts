import { hold } from '../call.ts';
import { table } from '../program.ts';
import { whyHeld } from '../task-names.ts';
import { fixer, RUNNER, runner } from './kinds.ts';

const MAVEN_GOALS =
  /^(clean|validate|compile|test-compile|test|package|verify|integration-test|site|(generate|process)-[\w-]+|(spotless|checkstyle|pmd|spotbugs|jacoco|surefire|failsafe|compiler|javadoc|fmt|formatter|enforcer):[\w-]+|dependency:(tree|analyze|list)|help:(effective-pom|describe)|spring-boot:run)$/;

export const JVM = table({
  'mvn mvnw mvnd': runner({
    version: '-v -version',
    hasWordOptions: true,
    options: { text: '-pl --projects -T --threads -rf -D', task: '-P', use: '-f --file -s --settings -l' },
    heldWords: [/^-Dexec\.|^-D(jvm|maven\.ext\.class\.path)=/, 'executes'],
    check: (call, { operands }) => {
      for (const goal of operands) if (!MAVEN_GOALS.test(goal)) hold(call, whyHeld(goal) ?? 'unknown', goal);
    },
  }),
  'gradle gradlew': runner({
    version: '-v',
    hasWordOptions: true,
    options: { text: '--tests -x --exclude-task --console --configuration --warning-mode', use: '-p --project-dir' },
    heldOptions: { publishes: '--scan', executes: '-I --init-script', installs: '--refresh-dependencies' },
    // Gradle takes the start of a task's name for the whole.
    heldWords: [/(^|:)(pub|pTML|depl|upl|wrapper$)/, 'publishes'],
    operands: ['task'],
  }),
  'sbt mill ant lein': runner({
    hasWordOptions: true,
    heldWords: [/^\W*(eval|set|console|repl|run-?main|update-in)\b|;/i, 'inline'],
    // A test's name may be a pattern, and without a task the commands come from the input.
    check: (call, { operands }) => {
      if (operands.length === 0) hold(call, 'inline');
      for (const task of operands) {
        const why = whyHeld(task.replace(/^(\S*test(Only|Quick)) .*/s, '$1'));
        if (why) hold(call, why, task);
      }
    },
  }),
  java: runner({
    version: '-version',
    hasWordOptions: true,
    options: { argument: '-cp -classpath --class-path -jar --module-path -p' },

    heldWords: [/^-XX:On|^-agentlib|^\/dev\//, 'executes'],
    operands: ['order'],
  }),
  'javac javap javadoc kotlinc scalac': { ...RUNNER, version: '-version', hasWordOptions: true },
  'ktlint google-java-format scalafmt detekt checkstyle': fixer('-F --format -i --replace'),
});
