import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'

const withPort = /^(?:\[([^\]]+)\](?::\d+)?|([\d.]+):\d+)$/

/** The IP address in `text`, without a port and in its usual form; undefined for a host name or the like. */
export function addressOf(text: string | undefined): string | undefined {
  if (text === undefined || isIP(text) === 4) return text
  const match = withPort.exec(text)
  const [bare = ''] = (match?.[1] ?? match?.[2] ?? text).split('%')
  return isIP(bare) && ipaddr.isValid(bare) ? ipaddr.process(bare).toString() : undefined
}
