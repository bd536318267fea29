"""The covariance model that `cma` and `auto` share."""
