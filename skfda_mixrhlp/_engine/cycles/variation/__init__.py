"""How values lie around a template: level, gain, wander, noise and outliers."""
