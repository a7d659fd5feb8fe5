"""The Lasso and the square-root Lasso, many problems at once. Knows nothing of genes."""
