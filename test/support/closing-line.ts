import type { Reporter, TestModule } from 'vitest/node'

/** Ends the run with `N passed, N failed`. A file or a hook that fails counts as a failure. */
export default class ClosingLine implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], errors: readonly unknown[]) {
    const states = modules.flatMap((module) =>
      [...module.children.allTests()].map((test) => test.result().state),
    )
    const count = (state: string) => states.filter((found) => found === state).length
    const suites = modules.flatMap((module) => [module, ...module.children.allSuites()])
    const failed =
      count('failed') + errors.length + suites.filter((suite) => suite.errors().length > 0).length
    const skipped = count('skipped') > 0 ? `, ${count('skipped')} skipped` : ''
    process.once('exit', () => console.log(`${count('passed')} passed, ${failed} failed${skipped}`))
  }
}
