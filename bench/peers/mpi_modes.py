"""One rank of SLEPc's Krylov-Schur method on the 3-D Laplacian of the suite `mpi`. Assembly is not timed."""
import json
import sys
import time

import scipy.sparse
from petsc4py import PETSc
from slepc4py import SLEPc

sizes, k, tol = json.loads(sys.argv[1])
whole = None
for size in sizes:
    line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(size, size))
    whole = line if whole is None else scipy.sparse.kronsum(whole, line, format="csr")
world = PETSc.COMM_WORLD
order = whole.shape[0]
own = whole[world.rank * order // world.size : (world.rank + 1) * order // world.size]
A = PETSc.Mat().createAIJ([(own.shape[0], order)] * 2, csr=(own.indptr, own.indices, own.data))
A.assemble()
world.barrier()
began = time.perf_counter()
eps = SLEPc.EPS().create()
eps.setOperators(A)
eps.setProblemType(eps.ProblemType.HEP)
eps.setDimensions(k)
eps.setTolerances(tol, 100_000)
eps.setWhichEigenpairs(eps.Which.SMALLEST_REAL)
eps.solve()
if world.rank == 0:
    print(json.dumps({"seconds": time.perf_counter() - began, "lowest": eps.getEigenvalue(0).real}))
