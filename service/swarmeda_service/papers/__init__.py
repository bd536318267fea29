"""The papers' experiments and published figures, for `swarmeda reproduce`. docs/papers.md discusses them."""
