"""A spatial random walk with white noise on top: its likelihood, and its whitening.

The walk is Lévy–Brownian motion, Var(y_i - y_j) = d_ij. With a mass m_i at each site and
u = √m·y, the model's covariance is B + τ·I off the constant, where B = -½·√m·D·√m.
"""
