import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { lacksSharedData, sharedData } from '../../test/support/needs.ts'
import { describeAgents } from './user-agent.ts'

const processor = await describeAgents()

function described(userAgent, given = {}) {
  const source = { userAgent, ...given }
  processor.process({ source })
  return source
}

const webkit = 'AppleWebKit/537.36 (KHTML, like Gecko)'
const firefox = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'

test.each([
  [firefox, 'Firefox', '140.0', 'Linux', 'desktop'],
  [
    `Mozilla/5.0 (Windows NT 10.0; Win64; x64) ${webkit} Chrome/131.0.0.0 Safari/537.36`,
    'Chrome',
    '131.0.0.0',
    'Windows',
    'desktop',
  ],
  [
    `Mozilla/5.0 (Windows NT 10.0) ${webkit} Chrome/131.0.0.0 Safari/537.36 Edg/131.0.1.2`,
    'Microsoft Edge',
    '131.0.1.2',
    'Windows',
    'desktop',
  ],
  [
    `Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) ${webkit} Version/17.4 Mobile/15E148 Safari/604.1`,
    'Safari',
    '17.4',
    'iOS',
    'mobile',
  ],
  [
    `Mozilla/5.0 (Linux; Android 10; CUBOT X30) ${webkit} Chrome/120.0.0.0 Mobile Safari/537.36`,
    'Chrome',
    '120.0.0.0',
    'Android',
    'mobile',
  ],
  [
    'Mozilla/5.0 (compatible; ExampleBot/2.1; +https://example.com/bot.html)',
    'ExampleBot',
    '2.1',
    undefined,
    'bot',
  ],
  ['Mozilla/5.0 (compatible; Example/1.2; +https://example.com)', 'Example', '1.2', undefined, 'bot'],
  ['curl/8.5.0', 'curl', '8.5.0', undefined, undefined],
  ['kubectl/v1.31.2 (linux/amd64) kubernetes/abcdef0', 'kubectl', '1.31.2', 'Linux', 'desktop'],
  ['mail ada@example.com/4242424242424242 now', undefined, undefined, undefined, undefined],
  ['-', undefined, undefined, undefined, undefined],
])('%s', (userAgent, ...expected) => {
  const { browser, browserVersion, os, device } = described(userAgent)
  expect([browser, browserVersion, os, device]).toEqual(expected)
})

test("what the producer said wins, and gets no other program's version", () => {
  expect(described(firefox, { browser: 'Kiosk' })).toEqual({
    userAgent: firefox,
    browser: 'Kiosk',
    os: 'Linux',
    device: 'desktop',
  })
})

test('only the start of a long header is read', () => {
  expect(described(`${'x '.repeat(250_000)}Firefox/140.0`).browser).toBeUndefined()
})

test.skipIf(lacksSharedData())("agrees with the ua-parser contributors' labels as the manual says", () => {
  const lines = readFileSync(sharedData('user-agents/cases.jsonl'), 'utf8').trim().split('\n')
  const plain = (name = 'Other') => name.toLowerCase().replace(/\b(?:mobile|browser)\b|[^a-z\d]/g, '')
  const named = lines
    .map((line) => JSON.parse(line))
    .map((label) => ({ ...label, ...described(label.ua) }))
    .filter(({ family, browser }) => plain(family) === plain(browser))
  const versioned = named.filter(
    ({ major, browserVersion }) => major === (browserVersion?.split('.')[0] ?? null),
  )

  const manual = readFileSync(new URL('../../docs/processors.md', import.meta.url), 'utf8').replace(
    /\s+/g,
    ' ',
  )
  expect(manual).toContain(
    `Of ${lines.length} user agents, ${named.length} agree in name and ${versioned.length} in major version too`,
  )
})
