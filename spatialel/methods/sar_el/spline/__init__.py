"""SAR EL with an additive penalised spline in place of the kernel."""
