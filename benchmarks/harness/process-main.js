import { inspect } from 'node:util'

const loading = import(process.argv[2])

process.on('disconnect', () => process.exit())
process.on('message', async ({ name, args }) => {
  try {
    process.send({ result: await (await loading)[name](...args) })
  } catch (error) {
    process.send({ error: inspect(error) })
  }
})
