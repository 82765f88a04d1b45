"""The statistical methods: a formula and data in, a frozen result out."""
