"""Integer programmes, solved by HiGHS within limits on its search."""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from queuecast.errors import QueuecastError

TIME_LIMIT = 10.0  # seconds for one programme
# A limit on nodes, unlike one on time, gives the same answer on every machine, so it should bind first.
THOROUGH = {"mip_rel_gap": 1e-6, "mip_max_nodes": 300}
QUICK = {"mip_rel_gap": 1e-3, "mip_max_nodes": 50}
_STATUS = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",  # all our costs have a lower bound
    highspy.HighsModelStatus.kSolutionLimit: "node limit",
    highspy.HighsModelStatus.kTimeLimit: "time limit",
}

Constraint = tuple[sparse.csr_array, np.ndarray | float]  # the matrix times the variables is at least this


@dataclass(frozen=True, eq=False)
class Solution:
    """The best `values` found, if any. The optimum may be cheaper by the share `gap`.

    The `status` is "optimal", "infeasible", "node limit" or "time limit".
    """

    values: np.ndarray | None
    status: str
    gap: float = math.inf


def minimise(
    costs: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    constraints: list[Constraint],
    integer: np.ndarray,
    limits: dict[str, float],
) -> Solution:
    """The cheapest values within the `bounds`, which are whole numbers where `integer`."""
    if (bounds[0] > bounds[1]).any():
        return Solution(None, "infeasible")
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": TIME_LIMIT, **limits}.items():
        solver.setOptionValue(name, value)
    count = len(costs)
    solver.addVars(count, *bounds)
    solver.changeColsCost(count, np.arange(count), costs)
    solver.changeColsIntegrality(count, np.arange(count), integer.astype(np.uint8))
    for matrix, least in constraints:
        rows = sparse.csr_array(matrix)
        size = rows.shape[0]
        lower, upper = np.full(size, least, float), np.full(size, np.inf)
        solver.addRows(size, lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if status not in _STATUS:
        raise QueuecastError(f"HiGHS failed on an integer programme: {solver.modelStatusToString(status)}")
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Solution(None, _STATUS[status])
    gap = min(info.mip_gap, 1.0) if integer.any() else 0.0
    return Solution(np.array(solver.getSolution().col_value), _STATUS[status], gap)
