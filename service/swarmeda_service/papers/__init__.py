"""The experiments and figures of the papers, for `swarmeda reproduce`. See docs/measurements/papers.md."""
