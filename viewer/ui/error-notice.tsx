import type { VNode } from 'preact'
import { ApiError } from '../../query-api/client.ts'
import { Notice } from './notice.tsx'

const titles: Record<number, string> = {
  400: 'This search cannot be read',
  403: 'You have no access to this',
  404: 'Not found',
}

export function ErrorNotice({ error, retry }: { error: Error; retry(): void }): VNode {
  const status = error instanceof ApiError ? error.status : 0
  if (status === 401) {
    return (
      <Notice icon="lock" title="This session has ended">
        <p>Reload the page to sign in again.</p>
      </Notice>
    )
  }
  return (
    <Notice icon="alert" title={titles[status] ?? 'This could not be loaded'}>
      <p>{status ? error.message.replace(/^q: /, '') : 'The API is not answering.'}</p>
      {!titles[status] && (
        <button type="button" class="button" onClick={retry}>
          Try again
        </button>
      )}
    </Notice>
  )
}
