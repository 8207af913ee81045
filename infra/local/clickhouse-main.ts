// The ClickHouse process: `node clickhouse-main.js LIBRARY ARGS…` runs the engine's own command line.
import { DataType, load, open } from 'ffi-rs'

const [path = '', ...args] = process.argv.slice(2)
const argv = ['clickhouse', ...args]

// The engine shuts down cleanly when its stdin closes, which comes with this signal.
process.on('SIGTERM', () => {})

open({ library: 'chdb', path })
load({
  library: 'chdb',
  funcName: 'chdb_query_cmdline',
  retType: DataType.External,
  paramsType: [DataType.I32, DataType.StringArray],
  paramsValue: [argv.length, argv],
})
