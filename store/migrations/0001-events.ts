/**
 * One row an event. Each field of the event is a column named for its path, and each list of records
 * is a set of parallel arrays. Empty text stands for an absent value; JSON fields are JSON text.
 */
export const createEvents: string = `
CREATE TABLE IF NOT EXISTS events (
  id String,
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC') CODEC(Delta, ZSTD),
  action LowCardinality(String),
  operation LowCardinality(String),
  outcome LowCardinality(String),
  level LowCardinality(String),

  actor_id String,
  actor_type LowCardinality(String),
  actor_name String,
  actor_email String,
  actor_roles Array(String),
  actor_provider LowCardinality(String),
  actor_realm String,
  actor_on_behalf_of_id String,
  actor_on_behalf_of_type LowCardinality(String),
  actor_on_behalf_of_name String,
  actor_on_behalf_of_email String,
  actor_attributes String,
  actor_unresolved Nullable(Bool),

  target_type LowCardinality(String),
  target_id String,
  target_name String,
  related_type Array(String),
  related_id Array(String),
  related_name Array(String),

  changes_field Array(String),
  changes_label Array(String),
  changes_old Array(String),
  changes_new Array(String),
  changes_added Array(String),
  changes_removed Array(String),
  message String,
  reason String,
  metadata String,

  service_name LowCardinality(String),
  service_host String,

  source_ip String,
  source_user_agent String,
  source_country LowCardinality(String),
  source_region String,
  source_city String,
  source_latitude Nullable(Float64),
  source_longitude Nullable(Float64),
  source_asn Nullable(UInt32),
  source_network String,
  source_browser LowCardinality(String),
  source_browser_version String,
  source_os LowCardinality(String),
  source_os_version String,
  source_device LowCardinality(String),

  request_id String,
  request_method LowCardinality(String),
  request_host String,
  request_url String,
  request_route String,
  request_status Nullable(UInt16),
  request_duration_ms Nullable(Float64),
  request_aborted Nullable(Bool),
  request_query String,
  request_headers String,
  request_bodies_request String,
  request_bodies_response String,
  request_filter String,
  request_results String,
  trace_id String,

  error_name LowCardinality(String),
  error_code String,
  error_message String,
  error_stack String,

  received_at DateTime64(3, 'UTC') CODEC(Delta, ZSTD),
  altered_path Array(String),
  altered_reason Array(String),
  altered_detail Array(String),
  erased Array(LowCardinality(String)),

  id_key UInt64 COMMENT 'A hash of the id, for look-ups' CODEC(ZSTD),
  log UInt32 COMMENT 'The partition of the events topic that the event came from',
  log_position UInt64 COMMENT 'Its place in that log, counted from 0 with no gaps' CODEC(T64, ZSTD),
  log_offset UInt64 COMMENT 'Its Kafka offset' CODEC(T64, ZSTD),
  salts String COMMENT 'What hides the erasable parts in the leaf',
  append_tag String COMMENT 'On the last row of an insert: a MAC by which a sink knows the insert as genuine',
  store_by DateTime('UTC') EPHEMERAL 0 COMMENT 'An insert that arrives after this time is refused',
  stored_at DateTime('UTC') DEFAULT now() + throwIf(store_by != 0 AND now() > store_by) CODEC(Delta, ZSTD),

  PROJECTION by_id (SELECT id_key, _part_offset ORDER BY id_key),
  PROJECTION by_position (SELECT log, log_position, append_tag, _part_offset ORDER BY log, log_position)
)
ENGINE = MergeTree
PARTITION BY toYYYYMM(received_at)
ORDER BY (tenant, time, id)
SETTINGS
  default_compression_codec = 'ZSTD(1)',
  non_replicated_deduplication_window = 10000,
  lightweight_mutation_projection_mode = 'rebuild',
  fsync_after_insert = 1,
  fsync_part_directory = 1,
  -- A timeline takes a row each from many granules, and every column of each is unpacked whole.
  index_granularity = 2048,
  min_compress_block_size = 4096,
  string_serialization_version = 'single_stream',
  auto_statistics_types = '',
  min_bytes_for_wide_part = 67108864,
  -- Replaced parts leave the disk at once, for the sake of erasure, so their successors must be on it.
  old_parts_lifetime = 1,
  cleanup_delay_period = 1,
  cleanup_delay_period_random_add = 1,
  max_cleanup_delay_period = 5,
  min_rows_to_fsync_after_merge = 1`
