"""Forecasts made elsewhere, as a backtest. Start at `gathering`, which calls the rest in turn."""
