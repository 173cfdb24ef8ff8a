"""Sparse Hermitian eigenproblems in SciPy (ARPACK) and SLEPc (Krylov-Schur). Factorisations are timed too."""
import numpy
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu


def start_vector(A):
    return numpy.random.default_rng(0).standard_normal(A.shape[0])


def scipy_plain(A, k, which, tol, B=None):
    which = {"smallest": "SA", "largest": "LA"}[which]
    values, vectors = eigsh(A, k, M=B, which=which, tol=tol, v0=start_vector(A))
    return {"values": values, "vectors": vectors}


def scipy_shift_invert(A, k, sigma, tol, B=None):
    values, vectors = eigsh(A, k, M=B, sigma=sigma, tol=tol, v0=start_vector(A))
    return {"values": values, "vectors": vectors}


def scipy_symmetric_lu(A, k, sigma, tol, B=None):
    """Shift-invert with SuperLU in its symmetric mode, which an expert would pass as OPinv."""
    shifted = A - sigma * (scipy.sparse.identity(A.shape[0]) if B is None else B)
    factor = splu(shifted.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    inverse = LinearOperator(A.shape, factor.solve, dtype=A.dtype)
    values, vectors = eigsh(A, k, M=B, sigma=sigma, OPinv=inverse, tol=tol, v0=start_vector(A))
    return {"values": values, "vectors": vectors}


def slepc(A, k, which, tol, B=None, sigma=None, solver="petsc"):
    from petsc4py import PETSc
    from slepc4py import SLEPc

    def convert(matrix):
        converted = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
        converted.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return converted

    stiffness, mass = convert(A), None if B is None else convert(B)

    def solve():
        eps = SLEPc.EPS().create()
        eps.setOperators(stiffness, mass)
        eps.setProblemType(eps.ProblemType.HEP if B is None else eps.ProblemType.GHEP)
        eps.setDimensions(k)
        eps.setTolerances(tol, 100_000)
        if sigma is None:
            eps.setWhichEigenpairs(eps.Which.SMALLEST_REAL if which == "smallest" else eps.Which.LARGEST_REAL)
        else:
            eps.setTarget(sigma)
            eps.setWhichEigenpairs(eps.Which.TARGET_MAGNITUDE)
            eps.getST().setType("sinvert")
            factor = eps.getST().getKSP().getPC()
            factor.setType("cholesky")
            factor.setFactorSolverType(solver)
            if solver == "petsc":
                factor.setFactorOrdering("nd")
        eps.solve()
        x = stiffness.createVecRight()
        pairs = [(eps.getEigenpair(j, x).real, x.array.copy()) for j in range(k)]
        return {"values": numpy.array([p[0] for p in pairs]), "vectors": numpy.column_stack([p[1] for p in pairs])}

    return solve
