const durable = "fsync_after_insert = 1, fsync_part_directory = 1, default_compression_codec = 'ZSTD(1)'"

/** The ledger, and the records of what has been taken out of it. None of these tables names a person. */
export const ledgerTables: readonly string[] = [
  `CREATE TABLE IF NOT EXISTS ledger_nodes (
    log UInt32,
    height UInt8 COMMENT '0 for a leaf; above that, every eighth height is stored',
    node_index UInt64 CODEC(DoubleDelta, ZSTD),
    hash String COMMENT 'In base64'
  ) ENGINE = ReplacingMergeTree ORDER BY (log, height, node_index)
  SETTINGS index_granularity = 1024, ${durable}`,

  `CREATE TABLE IF NOT EXISTS ledger_checkpoints (
    log UInt32,
    size UInt64 CODEC(Delta, ZSTD),
    note String,
    signed_at DateTime64(3, 'UTC') DEFAULT now64() CODEC(Delta, ZSTD)
  ) ENGINE = ReplacingMergeTree(signed_at) ORDER BY (log, size)
  SETTINGS index_granularity = 1024, ${durable}`,

  `CREATE TABLE IF NOT EXISTS ledger_removals (
    log UInt32,
    log_position UInt64 CODEC(Delta, ZSTD),
    part LowCardinality(String) COMMENT 'The part that was erased, or "event" for a row that expired',
    commitment String COMMENT 'What stands for an erased part in its leaf',
    record LowCardinality(String) COMMENT 'The id of the sealed event that covers this removal',
    INDEX record_index record TYPE bloom_filter GRANULARITY 1
  ) ENGINE = ReplacingMergeTree ORDER BY (log, log_position, part, record)
  SETTINGS ${durable}`,

  `CREATE TABLE IF NOT EXISTS erasures (
    id String,
    is_done Bool COMMENT 'An erasure has a second row once it is done',
    body String COMMENT 'JSON',
    mac String
  ) ENGINE = MergeTree ORDER BY id
  SETTINGS ${durable}`,

  `CREATE TABLE IF NOT EXISTS legal_holds (
    tenant String,
    name String,
    is_active Bool,
    changed_at DateTime64(6, 'UTC') DEFAULT now64(6)
  ) ENGINE = ReplacingMergeTree(changed_at) ORDER BY (tenant, name)
  SETTINGS ${durable}`,
]
