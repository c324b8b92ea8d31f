"""The cheapest path through a trellis: the search under pitch tracking and unit selection."""

import numpy as np
import torch
from torch import Tensor

from hybridtts.runtime.kernels import lazy_kernel, use_kernels


def cheapest_path(node_cost: Tensor, edge_cost: Tensor) -> Tensor:
    """Viterbi search for the nodes that minimise the sum of node and edge costs.

    Args:
        node_cost: (K, N), K stages of N nodes. Infinity forbids a node.
        edge_cost: (K - 1, N, N), from a node of stage k (rows) to one of stage k + 1.

    Returns:
        (K,) node indices. Ties go to the lower index.
    """
    if use_kernels(node_cost, edge_cost):
        arrays = (cost.detach().contiguous().numpy() for cost in (node_cost, edge_cost))
        return torch.from_numpy(_cheapest_path(*arrays))
    total = node_cost[0].double()
    survivors = []
    for nodes, edges in zip(node_cost[1:], edge_cost, strict=True):
        total, survivor = (total[:, None] + edges).min(0)
        total = total + nodes
        survivors.append(survivor)
    path = [total.argmin()]
    for survivor in reversed(survivors):
        path.append(survivor[path[-1]])
    return torch.stack(path[::-1])


@lazy_kernel
def _cheapest_path(node_cost: np.ndarray, edge_cost: np.ndarray) -> np.ndarray:
    """It keeps no survivors, so its inner loop has no branch, and finds them on the way back."""
    stages, nodes = node_cost.shape
    totals = np.full((stages, nodes), np.inf)
    totals[0] = node_cost[0]
    for k in range(1, stages):
        best = totals[k]
        for i in range(nodes):
            before, edges = totals[k - 1, i], edge_cost[k - 1, i]
            for j in range(nodes):
                cost = before + edges[j]
                best[j] = cost if cost < best[j] else best[j]
        best += node_cost[k]
    path = np.empty(stages, np.int64)
    path[-1] = totals[-1].argmin()
    for k in range(stages - 2, -1, -1):
        path[k] = (totals[k] + edge_cost[k, :, path[k + 1]]).argmin()
    return path
