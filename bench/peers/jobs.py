"""Peers that only the jobs suite needs, each in the mode that an expert would choose."""
import numpy
import scipy.linalg
import scipy.sparse
from scipy.sparse import linalg

from .eigsh import start_vector


def cholmod(A, b):
    from petsc4py import PETSc

    matrix = PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data))
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)

    def solve():
        factor = PETSc.PC().create()
        factor.setOperators(matrix)
        factor.setType("cholesky")
        factor.setFactorSolverType("cholmod")
        x = matrix.createVecRight()
        factor.apply(PETSc.Vec().createWithArray(b), x)
        return {"x": x.array.copy()}

    return solve


def elastic_multigrid(A, b, coordinates, tol):
    import pyamg

    x, y, z = coordinates.reshape(-1, 3).T
    one, zero = numpy.ones_like(x), numpy.zeros_like(x)
    motions = [(one, zero, zero), (zero, one, zero), (zero, zero, one), (-y, x, zero), (zero, -z, y), (z, zero, -x)]
    rigid = numpy.array([numpy.stack(motion, axis=1).ravel() for motion in motions]).T
    hierarchy = pyamg.smoothed_aggregation_solver(A.tobsr(blocksize=(3, 3)), B=rigid)
    return {"x": hierarchy.solve(b, tol=tol, accel="cg", maxiter=1000)}


def nearest_zero(A, B, k, tol):
    return {"values": linalg.eigs(A, k, M=B, sigma=0, tol=tol, v0=start_vector(A))[0]}


def flipped(A, k, tol):
    """The bottom of a normalised Laplacian is the top of the normalised adjacency matrix."""
    adjacency = scipy.sparse.identity(A.shape[0], format="csr") - A
    return {"values": 1 - linalg.eigsh(adjacency, k, which="LA", tol=tol, v0=start_vector(A))[0]}


def lobpcg(A, k, tol):
    block = numpy.random.default_rng(0).standard_normal((A.shape[0], k + 1))
    jacobi = scipy.sparse.diags(1 / A.diagonal())
    values, _ = linalg.lobpcg(A, block, M=jacobi, tol=tol, largest=False, maxiter=5000)
    return {"values": numpy.sort(values)[:k]}


def bicgstab(A, b, tol):
    return {"x": linalg.bicgstab(A, b.astype(A.dtype), rtol=tol, atol=0, maxiter=100_000)[0]}


def covariance(X, k):
    rows, cols = X.shape
    means = X.mean(axis=0)
    scatter = X.T @ X - rows * numpy.outer(means, means)
    squares, axes = scipy.linalg.eigh(scatter, driver="evd")
    return {"s": numpy.sqrt(squares[cols - k :]), "scores": X @ axes[:, cols - k :] - means @ axes[:, cols - k :]}


def normal_equations(X, b, damp):
    gram = X.T @ X
    gram[numpy.diag_indices_from(gram)] += damp**2
    return {"x": scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), X.T @ b)}
