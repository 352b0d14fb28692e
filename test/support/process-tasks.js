import { runInThisContext } from 'node:vm'

// The child's half of `startProcess`: runs each function that the test sends, and gives it `context`.
export function runTasks (context) {
  process.on('message', async ({ task, input }) => {
    try {
      process.send({ result: await runInThisContext(`(${task})`)(context, input) })
    } catch ({ name, message }) {
      process.send({ error: { name, message } })
    }
  })
}
