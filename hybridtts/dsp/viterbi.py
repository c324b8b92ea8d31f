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
    stages, nodes = node_cost.shape
    survivors = np.zeros((stages, nodes), np.int64)
    total = node_cost[0].astype(np.float64)
    best = np.empty(nodes)
    for k in range(1, stages):
        best[:] = np.inf
        for i in range(nodes):
            for j in range(nodes):
                cost = total[i] + edge_cost[k - 1, i, j]
                if cost < best[j]:
                    best[j] = cost
                    survivors[k, j] = i
        for j in range(nodes):
            total[j] = best[j] + node_cost[k, j]
    path = np.empty(stages, np.int64)
    path[-1] = total.argmin()
    for k in range(stages - 1, 0, -1):
        path[k - 1] = survivors[k, path[k]]
    return path
