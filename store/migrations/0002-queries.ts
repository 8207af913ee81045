/** What the query API needs beyond the events themselves. */
export const querySupport: readonly string[] = [
  `ALTER TABLE events
    ADD INDEX IF NOT EXISTS actor_id_index actor_id TYPE bloom_filter GRANULARITY 1,
    ADD INDEX IF NOT EXISTS target_id_index target_id TYPE bloom_filter GRANULARITY 1`,
]
