import type { WholeSession } from '../../http/replies.ts';
import { post } from '../api.ts';
import { dollars, tokens } from '../format.ts';
import { useLive } from '../live.ts';
import { ActionButton, Outcome, Reply, useAction } from '../parts/actions.tsx';
import { Silence } from '../parts/controls.tsx';
import { Problem, State } from '../parts/states.tsx';
import { Detail, type DetailProps, Facts, Heading, Pane } from './detail.tsx';
import { Transcript, withNewEvents } from './transcript.tsx';

export function SessionDetail({ id, needs }: DetailProps) {
  const path = `/api/sessions/${id}`;
  const live = useLive<WholeSession>(
    id,
    (before) => withNewEvents(path, before),
    ({ sessionId }, session) => sessionId === (session?.id ?? id),
  );
  const action = useAction();
  const stops = (how: string) => ({ action, work: () => post(`${path}/stop`, { action: how }).finally(live.reload) });
  return (
    <Detail live={live}>
      {({ state, isUnmerged, ...session }) => (
        <>
          <Heading id={session.id} title={session.title}>
            <State state={session.question ? 'blocked' : state} />
          </Heading>
          <Facts
            facts={{
              Agent: [session.agent, session.model].filter(Boolean).join(' '),
              Mode: session.permissionMode,
              'Silent for': session.silentSeconds !== null && <Silence seconds={session.silentSeconds} />,
              Cost: session.costUsd === null ? 'unknown' : dollars(session.costUsd),
              Tokens: tokens(session.tokenInput, session.tokenOutput),
              Folder: session.cwd,
            }}
          />
          {session.error && <Problem>{session.error}</Problem>}
          <div class="buttons">
            {(state === 'running' || state === 'awaiting_approval') && (
              <ActionButton {...stops('interrupt')}>Interrupt</ActionButton>
            )}
            {isUnmerged && (
              <ActionButton {...stops('merge')} question="Close this session and merge its worktree?">
                Merge
              </ActionButton>
            )}
            {isUnmerged && (
              <ActionButton {...stops('discard')} look="danger" question="Close this session and delete its worktree?">
                Discard
              </ActionButton>
            )}
            {state !== 'closed' && (
              <ActionButton {...stops('close')} look="danger" question="Close this session for good?">
                Close session
              </ActionButton>
            )}
          </div>
          <Outcome of={action} />
          <div class="own-needs">{needs}</div>
          <Pane follows>
            <Transcript events={session.events} cwd={session.cwd} />
          </Pane>
          {state !== 'closed' && (
            <Reply
              action={action}
              send={(message) => post(`${path}/respond`, { message })}
              label="Message the agent"
              button="Send"
            />
          )}
        </>
      )}
    </Detail>
  );
}
