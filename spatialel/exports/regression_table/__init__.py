"""Several results side by side, as in a paper."""

from spatialel.exports.regression_table.api import RegressionTable, regression_table

__all__ = ["RegressionTable", "regression_table"]
