import { setTimeout as sleep } from 'node:timers/promises'
import { nowMS } from '../harness/timing.js'
import { callAll, deploymentJob, settle } from './deployment.js'

export const ROOM_SIZE = 4
// How long the pinner is watched while idle, and then while each room gets one keystroke.
export const WATCH_MS = 10_000

const coreShare = ({ cpuMS, elapsedMS }) => cpuMS / elapsedMS

// Each process has one member of every room.
export function crowdJob (rooms, { limitS = 300 }) {
  const figures = ['joinMS', 'idleShare', 'editingShare', 'residentBytes', 'heapBytes', 'recoveryMS']
  return deploymentJob({ name: `crowd-${rooms * ROOM_SIZE}`, contender: 'peer-base', limitS, figures }, async (deployment, results) => {
    const names = Array.from({ length: rooms }, (_, n) => `room-${n}`)
    const processes = await Promise.all(Array.from({ length: ROOM_SIZE }, () => deployment.startClients()))
    const joining = await deployment.phase('join', async () => {
      await callAll(processes, 'arrive', names)
      await callAll(processes, 'whenJoined', ROOM_SIZE)
    })
    results.joinMS = joining.elapsedMS
    await settle()

    results.idleShare = coreShare(await deployment.phase('idle', () => sleep(WATCH_MS)))
    results.editingShare = coreShare(await deployment.phase('edits', async () => {
      await Promise.all([processes[0].call('typeEach', WATCH_MS), sleep(WATCH_MS)])
      await callAll(processes, 'whenTyped', 1)
    }))
    Object.assign(results, await deployment.server.call('memory'))

    // Clients have no way round the pinner, so a member that sees the new keystroke has linked again.
    await deployment.server.end()
    const killedAt = nowMS()
    await deployment.serve()
    await deployment.phase('recovery', async () => {
      await processes[1].call('typeEach', 0)
      await callAll(processes, 'whenTyped', 2)
      await callAll(processes, 'whenJoined', ROOM_SIZE)
      results.recoveryMS = nowMS() - killedAt
    })
    await callAll(processes, 'checkText', 2)
  })
}
