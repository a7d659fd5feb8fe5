"""The Projected Covariance Measure: splits, projection, statistic and p-values."""
