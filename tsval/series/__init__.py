"""One series in, facts out: period, lag order, stationarity, seasonal adjustment."""
