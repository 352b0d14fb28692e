#!/usr/bin/env node
import { runPinner } from '../dist/cli/main.js'

await runPinner(process.argv.slice(2))
