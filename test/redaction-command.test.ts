import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { runCli, scratchFolder } from './support/cli.ts'

function folderWith(files) {
  const cwd = scratchFolder()
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content)
  return cwd
}

describe('auditline redact', () => {
  test('shows what the policy does to events, and names the lines that are none', async () => {
    const event = {
      action: 'x',
      time: '2026-03-01T09:30:00Z',
      message: 'for ada@example.com',
      metadata: { salary: 1 },
    }
    const cwd = folderWith({
      'auditline.yaml': 'redaction:\n  rules:\n    - keys: salary\n      action: hash\n',
      'events.ndjson': `${JSON.stringify(event)}\n{"message":"no action"}\n`,
    })
    const { code, stdout, stderr } = await runCli(['redact', '--config', 'auditline.yaml', 'events.ndjson'], {
      cwd,
    })
    expect(JSON.parse(stdout)).toMatchObject({
      message: 'for [REDACTED]',
      metadata: { salary: expect.stringMatching(/^hmac/) },
    })
    expect(stderr).toMatch(/events.ndjson:2.*1 {2}masked: email.*No secret is set/s)
    expect(code).toBe(1)
  })

  test('redacts plain text of any length from standard input', async () => {
    const lines = (value) => `A note\n${`write to ${value} today\n`.repeat(20_000)}`
    const { code, stdout, stderr } = await runCli(['redact', '--json', '-'], {
      input: lines('ada@example.com'),
    })
    expect(stdout === lines('[REDACTED]')).toBe(true)
    expect([code, JSON.parse(stderr).altered]).toEqual([0, { 'masked: email': 20_000 }])
  })

  test('names the line of each mistake in the policy', async () => {
    const rules = [
      '- keys: a',
      '  actoin: drop',
      "- pattern: '(a)\\1'",
      '- paths:',
      '    - message',
      '    - metdata.a',
    ]
    const cwd = folderWith({
      'auditline.yaml': `redaction:\n  rules:\n${rules.map((line) => `    ${line}\n`).join('')}`,
    })
    const { code, stderr } = await runCli(['redact', '-'], { cwd })
    expect(stderr).toMatch(/yaml:4: .*actoin.*yaml:5: .*linear time.*yaml:8: .*metdata/s)
    expect(code).toBe(2)
  })
})
