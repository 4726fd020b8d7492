"""Daily stock returns, and their splits into training, validation and test days."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bench.instances import Array, read_prices

TRADING_DAYS = 252
_SPLIT_RATIO = 0.7  # A 3-for-2 split takes a price to 0.67 of the day before.


def daily_returns(prices: Array) -> Array:
    """Return simple returns, with the day's median in place of each jump as large as a split."""
    ratios = prices[1:] / prices[:-1]
    is_split = (ratios < _SPLIT_RATIO) | (ratios > 1 / _SPLIT_RATIO)
    return np.where(is_split, np.median(ratios, axis=1, keepdims=True), ratios) - 1


def load_returns(path: Path) -> Array:
    """Return a file's daily returns, with the most volatile stock first."""
    returns = daily_returns(read_prices(path))
    return returns[:, np.argsort(-returns.std(axis=0), kind="stable")]


def simulated_returns(days: int, stocks: int) -> Array:
    """Return a one-factor market, which keeps the experiments runnable with no data file."""
    rng = np.random.default_rng(0)
    market = rng.normal(0.0005, 0.01, (days, 1))
    return market * rng.uniform(0.5, 1.5, stocks) + rng.normal(0, 0.02, (days, stocks))


def split(returns: Array, seed: int | None) -> list[Array]:
    """Return training, validation and test days, 2 : 1 : 2, at random or (no seed) in order."""
    days = len(returns)
    order = np.arange(days) if seed is None else np.random.default_rng(seed).permutation(days)
    fifth = min(250, days // 5)
    return np.split(returns[order[-5 * fifth :]], [2 * fifth, 3 * fifth])
