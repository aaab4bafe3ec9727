"""Templates: free mean curves and variances, averaged from aligned curves."""
