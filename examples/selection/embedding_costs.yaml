_target_: embedding_costs.EmbeddingCosts
target_weight: 1.0
join_weight: 1.0
