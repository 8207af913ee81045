// What the query API needs beyond the events themselves. ClickHouse uses an index on an expression only
// for a query that repeats the expression, so the queries import these.

/** The ids of the target and the related targets. */
export const targetIds: string = 'arrayConcat([target_id], related_id)'

/**
 * What free text is looked for in, in lower case. Escapes in JSON and punctuation beyond ASCII become
 * spaces, since the tokenizer would take them for parts of words.
 */
export const searchedText: string = String.raw`lowerUTF8(replaceRegexpAll(concatWithSeparator(' ',
  action, actor_id, actor_name, actor_email, target_type, target_id, target_name, message, reason,
  request_url, error_code, error_message, source_ip, service_name,
  arrayStringConcat(arrayConcat(related_id, related_name, changes_field), ' '),
  replaceRegexpAll(
    arrayStringConcat(arrayConcat(changes_old, changes_new, changes_added, changes_removed, [metadata]), ' '),
    '\\\\[\\\\nrt]', ' ')
), '[\\x{A0}-\\x{BF}\\x{2000}-\\x{206F}]', ' '))`

const addIndexes = `
ALTER TABLE events
  ADD INDEX IF NOT EXISTS time_index time TYPE minmax GRANULARITY 1,
  ADD INDEX IF NOT EXISTS actor_id_index actor_id TYPE bloom_filter(0.01) GRANULARITY 1,
  ADD INDEX IF NOT EXISTS target_ids_index ${targetIds} TYPE bloom_filter(0.005) GRANULARITY 1,
  ADD INDEX IF NOT EXISTS source_ip_index source_ip TYPE bloom_filter(0.01) GRANULARITY 1,
  ADD INDEX IF NOT EXISTS request_id_index request_id TYPE bloom_filter(0.01) GRANULARITY 1,
  ADD INDEX IF NOT EXISTS trace_id_index trace_id TYPE bloom_filter(0.01) GRANULARITY 1,
  ADD INDEX IF NOT EXISTS words_index ${searchedText} TYPE text(tokenizer = 'splitByNonAlpha')`

/** Rows are only added. Revoking a key adds a copy of its row with `revoked_at` set. */
const createKeys = `
CREATE TABLE IF NOT EXISTS api_keys (
  id String,
  hash String COMMENT 'The SHA-256 of the key, in hex',
  name String,
  scopes Array(String),
  tenant Nullable(String) COMMENT 'Null for a key that reaches every tenant',
  created_at DateTime64(3, 'UTC'),
  revoked_at Nullable(DateTime64(3, 'UTC'))
)
ENGINE = MergeTree ORDER BY id
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`

export const querySupport: readonly string[] = [addIndexes, createKeys]
