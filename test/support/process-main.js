import PeerBase from 'peer-base'
import { runTasks } from './process-tasks.js'
import { loadTraces } from './traces.js'
import { until } from './until.js'

runTasks({ PeerBase, load: specifier => import(specifier), loadTraces, until })
