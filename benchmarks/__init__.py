"""Speed as a ratio to a peer in the same run. Use an idle machine, and set TSVAL_DATA."""
