import type { VNode } from 'preact'
import { isEmbedded } from '../shell/credential.ts'
import { Link } from '../ui/link.tsx'
import { Notice } from '../ui/notice.tsx'
import { useView } from '../view.ts'

export function NoEvents(): VNode {
  const { q, from, to, live, actor, targetId } = useView()
  if (!q && !from && !to) {
    return (
      <Notice icon="clock" title={live ? 'Waiting for events' : 'No events yet'}>
        {!isEmbedded && !actor && !targetId && (
          <p>
            Send one to <code>POST /v1/events</code>, or load a file with <code>auditline import</code>.
          </p>
        )}
      </Notice>
    )
  }
  return (
    <Notice icon="search" title="No events match">
      <p>
        {live
          ? 'New ones will appear here as they come.'
          : 'A word must match whole; end it with * to match a part.'}
      </p>
      <div class="choices">
        {(from || to) && (
          <Link class="button" to={{ from: undefined, to: undefined }}>
            Search all time
          </Link>
        )}
        {q && (
          <Link class="button" to={{ q: undefined }}>
            Clear the search
          </Link>
        )}
      </div>
    </Notice>
  )
}
