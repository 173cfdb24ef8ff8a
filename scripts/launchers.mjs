// Makes sure that the tests have both MPI launchers.
import { existsSync } from 'node:fs';
import { installWithApt } from './adapter.mjs';

export const findLaunchers = () => ({
  mpich: process.env.RITZKIT_MPIEXEC_MPICH || '/usr/bin/mpiexec.mpich',
  openmpi: process.env.RITZKIT_MPIEXEC_OPENMPI || '/usr/bin/mpiexec.openmpi',
});

export function ensureLaunchers() {
  if (!Object.values(findLaunchers()).every(existsSync))
    installWithApt(['mpich', 'openmpi-bin'], 'The tests need MPICH and Open MPI.');
}
